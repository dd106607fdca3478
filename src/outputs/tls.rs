//! Certificates and keys, for MQTT and HTTP.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, CryptoProvider};
use rustls::pki_types::pem::{self, PemObject};
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::{
    ClientConfig, ConfigBuilder, DigitallySignedStruct, Error, RootCertStore, ServerConfig,
    SignatureScheme, WantsVerifier,
};

pub type Certificates = Vec<CertificateDer<'static>>;

pub fn read_certificates(path: &Path) -> Result<Certificates, String> {
    let file = path.display();
    let certificates = certificates_in(path)
        .map_err(|error| format!("cannot read a certificate from {file}: {error}"))?;
    if certificates.is_empty() {
        return Err(format!(
            "{file} holds no certificate; it must be in PEM form"
        ));
    }
    Ok(certificates)
}

fn certificates_in(path: &Path) -> Result<Certificates, pem::Error> {
    CertificateDer::pem_file_iter(path)?.collect()
}

fn read_private_key(path: &Path) -> Result<PrivateKeyDer<'static>, String> {
    let file = path.display();
    PrivateKeyDer::from_pem_file(path)
        .map_err(|error| format!("cannot read a private key in PEM form from {file}: {error}"))
}

/// A certificate with its key. It holds their contents, so a reload notices renewed files.
#[derive(Clone, PartialEq)]
pub struct KeyPair {
    pub chain: Certificates,
    key: Arc<PrivateKeyDer<'static>>,
}

impl KeyPair {
    /// It gives only a pair whose [`Self::server_config`] works.
    pub fn read(certificate: &Path, key: &Path) -> Result<Self, String> {
        let key = Arc::new(read_private_key(key)?);
        let chain = read_certificates(certificate)?;
        let pair = Self { chain, key };
        pair.server_config()?;
        Ok(pair)
    }

    /// For a command that reaches its own gateway over loopback, where no name in the certificate
    /// fits.
    pub fn trusted_alone(&self) -> Result<ClientConfig, String> {
        let verifier = PinnedCertificate(self.chain.first().cloned());
        let config = client_builder()?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier))
            .with_no_client_auth();
        Ok(config)
    }

    pub fn server_config(&self) -> Result<ServerConfig, String> {
        let builder = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .map_err(|error| error.to_string())?;
        let config = builder
            .with_no_client_auth()
            .with_single_cert(self.chain.clone(), self.key.clone_key());
        config.map_err(|error| {
            let cause = with_advice(error);
            format!("the certificate and the key cannot be used together: {cause}")
        })
    }
}

/// No log may show the key.
impl fmt::Debug for KeyPair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("KeyPair")
    }
}

/// Accepts the server that has this very certificate, whatever name it was reached by.
#[derive(Debug)]
struct PinnedCertificate(Option<CertificateDer<'static>>);

impl ServerCertVerifier for PinnedCertificate {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _server_name: &ServerName<'_>,
        _ocsp_response: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if self.0.as_ref() != Some(certificate) {
            let why = "its certificate is not the one in `http.cert_file`; reload the gateway";
            return Err(Error::General(why.into()));
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = provider().signature_verification_algorithms;
        crypto::verify_tls12_signature(message, certificate, signature, &algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let algorithms = provider().signature_verification_algorithms;
        crypto::verify_tls13_signature(message, certificate, signature, &algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        let algorithms = provider().signature_verification_algorithms;
        algorithms.supported_schemes()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct ClientTls {
    /// `None` trusts the system's authorities.
    pub authorities: Option<Certificates>,
    /// For a server that asks its clients for a certificate.
    pub own: Option<KeyPair>,
}

impl ClientTls {
    pub fn config(&self) -> Result<ClientConfig, String> {
        let builder = client_builder()?.with_root_certificates(self.roots()?);
        let Some(own) = &self.own else {
            return Ok(builder.with_no_client_auth());
        };
        builder
            .with_client_auth_cert(own.chain.clone(), own.key.clone_key())
            .map_err(with_advice)
    }

    fn roots(&self) -> Result<RootCertStore, String> {
        let authorities = match &self.authorities {
            Some(authorities) => authorities.clone(),
            None => rustls_native_certs::load_native_certs().certs,
        };
        // One that cannot be read is left out, so that it does not spoil the others.
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(authorities);
        if roots.is_empty() {
            return Err("no certificate authority is known; name one with `ca_file`".into());
        }
        Ok(roots)
    }
}

/// OpenSSL's usual recipes make certificates that other programs accept, and rustls does not. It
/// hides the causes in opaque errors, so they are told by their texts.
pub fn with_advice(error: impl fmt::Display) -> String {
    let cause = error.to_string();
    let advice = if cause.contains("UnsupportedCertVersion") {
        "; a certificate must be of version 3: sign it with an extension, such as subjectAltName"
    } else if cause.contains("CaUsedAsEndEntity") {
        "; a self-signed server certificate needs basicConstraints=CA:FALSE"
    } else if cause.contains("not valid for") || cause.contains("NotValidForName") {
        "; the URL's host must be in the certificate's subjectAltName, for its CN is not read"
    } else if cause.contains("UnknownIssuer") {
        "; name the authority that signed it with `ca_file`"
    } else {
        ""
    };
    format!("{cause}{advice}")
}

#[expect(
    deprecated,
    reason = "ring lacks only post-quantum key exchange, and is the lightest provider to build"
)]
fn provider() -> Arc<CryptoProvider> {
    Arc::new(crypto::ring::default_provider())
}

fn client_builder() -> Result<ConfigBuilder<ClientConfig, WantsVerifier>, String> {
    ClientConfig::builder_with_provider(provider())
        .with_safe_default_protocol_versions()
        .map_err(|error| error.to_string())
}
