# Any pair will do in which the first has cargo and a C compiler, and the second the same glibc or a newer one.
ARG BUILD_IMAGE=docker.io/library/rust:1.95-trixie
ARG RUNTIME_IMAGE=gcr.io/distroless/cc-debian13:nonroot

FROM ${BUILD_IMAGE} AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock ./
COPY src src
RUN cargo build --release --locked --target-dir /build && cp /build/release/heatgate / && mkdir /empty

FROM ${RUNTIME_IMAGE}
COPY --from=build /heatgate /usr/bin/heatgate
COPY --from=build --chown=65532:20 /empty /var/lib/heatgate
COPY deploy/heatgate.yaml /etc/heatgate/heatgate.yaml
# Group 20 is dialout on Debian and Ubuntu hosts, which lets a serial port given with --device be opened.
USER 65532:20
ENV HEATGATE_CONFIG=/etc/heatgate/heatgate.yaml
VOLUME /var/lib/heatgate
EXPOSE 8080 5020
HEALTHCHECK --interval=30s --timeout=5s --start-period=10s CMD ["/usr/bin/heatgate", "health"]
ENTRYPOINT ["/usr/bin/heatgate"]
CMD ["run"]
