//! The tokens that E2B's SDKs hold for one sandbox, and the file URLs that they sign with one.
//!
//! A token is derived from the sandbox's id, so nothing stores it, and it lasts until its key is retired.

use base64::{Engine, engine::general_purpose::STANDARD_NO_PAD};
use ring::digest::{SHA256, digest};

use super::keys::{Key, Keyring};
use crate::rules::{clock::Time, crypto};

#[derive(Clone, Copy)]
pub enum Token {
    /// For commands and files.
    Access,
    /// For its Private ports.
    Traffic,
}

impl Token {
    pub fn issue(self, key: &Key, sandbox_id: &str) -> String {
        let purpose = match self {
            Self::Access => "e2b-access",
            Self::Traffic => "e2b-traffic",
        };
        key.mac(purpose, sandbox_id)
    }

    pub fn matches(self, given: &str, keyring: &Keyring, sandbox_id: &str) -> bool {
        keyring.all().any(|key| crypto::constant_time_eq(&self.issue(key, sandbox_id), given))
    }
}

/// What a signed URL allows.
pub struct FileGrant<'a> {
    pub path: &'a str,
    pub is_write: bool,
    /// Empty for the default user.
    pub user: &'a str,
    /// In Unix seconds.
    pub expires: Option<i64>,
}

impl FileGrant<'_> {
    /// Whether the holder of this sandbox's access token made the signature, and it has not expired.
    pub fn is_signed_by(&self, signature: &str, keyring: &Keyring, sandbox_id: &str, now: Time) -> bool {
        let is_under = |key| crypto::constant_time_eq(&self.sign(&Token::Access.issue(key, sandbox_id)), signature);
        self.expires.is_none_or(|expires| now.timestamp() <= expires) && keyring.all().any(is_under)
    }

    fn sign(&self, token: &str) -> String {
        let operation = if self.is_write { "write" } else { "read" };
        let expiry = self.expires.map(|expires| format!(":{expires}")).unwrap_or_default();
        let signed = format!("{}:{operation}:{}:{token}{expiry}", self.path, self.user);
        format!("v1_{}", STANDARD_NO_PAD.encode(digest(&SHA256, signed.as_bytes())))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        auth::keys,
        fixtures::{ID, at, keyring},
    };

    #[test]
    fn a_token_has_one_use_in_one_sandbox_and_outlasts_a_rotation() {
        let mut secret = Default::default();
        keys::rotate(&mut secret);
        let token = Token::Access.issue(Keyring::from_secret(&secret).current().unwrap(), ID);
        keys::rotate(&mut secret);
        let rotated = Keyring::from_secret(&secret);
        assert!(Token::Access.matches(&token, &rotated, ID));
        assert!(!Token::Traffic.matches(&token, &rotated, ID));
        assert!(!Token::Access.matches(&token, &rotated, "a3x9q2m7w1z8b4nd"));
        assert!(!Token::Access.matches(&token, &keyring(), ID));
    }

    #[test]
    fn a_signature_allows_only_what_was_signed_until_it_expires() {
        let keyring = keyring();
        let grant = FileGrant { path: "a", is_write: false, user: "", expires: Some(at(10).timestamp()) };
        let signature = grant.sign(&Token::Access.issue(keyring.current().unwrap(), ID));
        assert!(grant.is_signed_by(&signature, &keyring, ID, at(10)));
        assert!(!grant.is_signed_by(&signature, &keyring, ID, at(11)));
        for other in [
            FileGrant { path: "b", ..grant },
            FileGrant { is_write: true, ..grant },
            FileGrant { user: "root", ..grant },
            FileGrant { expires: None, ..grant },
        ] {
            assert!(!other.is_signed_by(&signature, &keyring, ID, at(0)));
        }
    }
}
