//! Certificates and keys, for MQTT and HTTP.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::{
    ClientConfig, DigitallySignedStruct, Error, RootCertStore, ServerConfig, SignatureScheme,
    crypto,
};

pub type Certificates = Vec<CertificateDer<'static>>;

#[expect(
    deprecated,
    reason = "ring lacks only post-quantum key exchange, and is the lightest provider to build"
)]
fn provider() -> Arc<crypto::CryptoProvider> {
    Arc::new(crypto::ring::default_provider())
}

fn client_builder() -> Result<rustls::ConfigBuilder<ClientConfig, rustls::WantsVerifier>, String> {
    ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())
}

pub fn read_certificates(path: &Path) -> Result<Certificates, String> {
    match CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>) {
        Ok(certificates) if !certificates.is_empty() => Ok(certificates),
        Ok(_) => Err(format!(
            "{} holds no certificate; it must be in PEM form",
            path.display()
        )),
        Err(error) => Err(format!(
            "cannot read a certificate from {}: {error}",
            path.display()
        )),
    }
}

/// A certificate with its key. It holds their contents, so a reload notices renewed files.
#[derive(Clone, PartialEq)]
pub struct KeyPair {
    pub chain: Certificates,
    key: Arc<PrivateKeyDer<'static>>,
}

impl KeyPair {
    pub fn read(certificate: &Path, key: &Path) -> Result<Self, String> {
        let read_key = PrivateKeyDer::from_pem_file(key);
        let key = read_key.map_err(|error| {
            format!(
                "cannot read a private key in PEM form from {}: {error}",
                key.display()
            )
        })?;
        let pair = Self {
            chain: read_certificates(certificate)?,
            key: Arc::new(key),
        };
        pair.server_config().map(|_| pair)
    }

    /// For a command that reaches its own gateway over loopback, where no name in the certificate fits.
    pub fn trusted_alone(&self) -> Result<ClientConfig, String> {
        Ok(client_builder()?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(self.clone()))
            .with_no_client_auth())
    }

    pub fn server_config(&self) -> Result<ServerConfig, String> {
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?
            .with_no_client_auth()
            .with_single_cert(self.chain.clone(), self.key.clone_key());
        config.map_err(|error| {
            format!("the certificate and the key cannot be used together: {error}")
        })
    }
}

/// Accepts the server that has this very certificate, whatever name it was reached by.
impl ServerCertVerifier for KeyPair {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        match self.chain.first() == Some(shown) {
            true => Ok(ServerCertVerified::assertion()),
            false => Err(Error::General(
                "its certificate is not the one in `http.cert_file`; reload the gateway".into(),
            )),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(
            message,
            shown,
            signed,
            &provider().signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(
            message,
            shown,
            signed,
            &provider().signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        provider()
            .signature_verification_algorithms
            .supported_schemes()
    }
}

impl fmt::Debug for KeyPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("KeyPair")
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ClientTls {
    /// `None` trusts the system's authorities.
    pub authorities: Option<Certificates>,
    pub own: Option<KeyPair>,
}

impl ClientTls {
    pub fn config(&self) -> Result<ClientConfig, String> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(
            self.authorities
                .clone()
                .unwrap_or_else(|| rustls_native_certs::load_native_certs().certs),
        );
        if roots.is_empty() {
            return Err("no certificate authority is known; name one with `ca_file`".into());
        }
        let builder = client_builder()?.with_root_certificates(roots);
        match &self.own {
            Some(own) => builder
                .with_client_auth_cert(own.chain.clone(), own.key.clone_key())
                .map_err(|error| error.to_string()),
            None => Ok(builder.with_no_client_auth()),
        }
    }
}
