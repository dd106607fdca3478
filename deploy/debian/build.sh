#!/usr/bin/env bash
# Builds target/debian/heatgate_*.deb. It needs cargo-deb: cargo install cargo-deb
set -euo pipefail
cd "$(dirname "$0")/../.."

cargo build --release --locked
mkdir -p target/assets
target/release/heatgate manual | gzip -9n >target/assets/heatgate.1.gz
target/release/heatgate schema >target/assets/heatgate.schema.json
for shell in bash zsh fish; do
  target/release/heatgate completions "$shell" >"target/assets/completions.$shell"
done
cargo deb --no-build "$@"
