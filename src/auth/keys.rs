//! The release's keys, kept in the Secret `porthole-keys` as `key-1`, `key-2` and so on.
//!
//! The highest is current: new pods and new cookies use it. Older ones serve what was made before a rotation.
//! Each entry is a seed, from which a key for each purpose is derived.

use std::sync::Arc;

use k8s_openapi::{ByteString, api::core::v1::Secret};
use kube::{Api, Client, runtime::watcher};
use ring::{
    hmac,
    signature::{Ed25519KeyPair, KeyPair},
};
use tokio::sync::watch;

use crate::{cluster::cache::Cache, rules::crypto};

pub const SECRET_NAME: &str = "porthole-keys";
const ENTRY_PREFIX: &str = "key-";
const SHORTEST_SEED: usize = 32;

/// One of the release's keys, which signs tickets and authenticates cookies.
pub struct Key {
    /// Derived from the key itself, so that a Secret made anew cannot pass for the old one.
    pub id: String,
    seed: hmac::Key,
    signer: Ed25519KeyPair,
}

impl Key {
    fn from_seed(seed: &[u8]) -> Option<Self> {
        if seed.len() < SHORTEST_SEED {
            return None;
        }
        let seed = hmac::Key::new(hmac::HMAC_SHA256, seed);
        let signer = Ed25519KeyPair::from_seed_unchecked(hmac::sign(&seed, b"tickets").as_ref()).ok()?;
        Some(Self { id: crypto::sha256_hex(signer.public_key().as_ref())[..12].into(), seed, signer })
    }

    /// Returns the public key, with which an agent checks tickets.
    pub fn public(&self) -> String {
        crypto::encode(self.signer.public_key().as_ref())
    }

    /// Returns the message's Ed25519 signature, in base64.
    pub fn sign(&self, message: &str) -> String {
        crypto::encode(self.signer.sign(message.as_bytes()).as_ref())
    }

    /// Returns a keyed digest. No two purposes give the same digest.
    pub fn mac(&self, purpose: &str, message: &str) -> String {
        let mut context = hmac::Context::with_key(&self.seed);
        for part in [purpose, "\0", message] {
            context.update(part.as_bytes());
        }
        crypto::encode(context.sign().as_ref())
    }
}

/// The keys, oldest first.
#[derive(Default)]
pub struct Keyring {
    keys: Vec<Key>,
}

impl Keyring {
    /// Reads the keys from the Secret, and skips any whose seed is too short.
    pub fn from_secret(secret: &Secret) -> Self {
        let mut keys = Vec::new();
        for Entry { number, seed } in entries(secret) {
            match Key::from_seed(seed) {
                Some(key) => keys.push(key),
                None => {
                    tracing::warn!(
                        "{ENTRY_PREFIX}{number} in {SECRET_NAME} is under {SHORTEST_SEED} bytes and is ignored"
                    );
                }
            }
        }
        Self { keys }
    }

    /// Returns the newest key, which signs everything new.
    pub fn current(&self) -> Option<&Key> {
        self.keys.last()
    }

    pub fn all(&self) -> impl Iterator<Item = &Key> {
        self.keys.iter()
    }

    /// Returns the key with this id, unless it has been retired.
    pub fn get(&self, id: &str) -> Option<&Key> {
        self.keys.iter().find(|key| key.id == id)
    }
}

/// One `key-N` entry of the Secret.
struct Entry<'a> {
    number: u32,
    seed: &'a [u8],
}

/// Returns the Secret's entries, lowest number first.
fn entries(secret: &Secret) -> Vec<Entry<'_>> {
    let mut entries = Vec::new();
    for (name, ByteString(seed)) in secret.data.iter().flatten() {
        if let Some(number) = name.strip_prefix(ENTRY_PREFIX).and_then(|number| number.parse().ok()) {
            entries.push(Entry { number, seed });
        }
    }
    entries.sort_by_key(|entry| entry.number);
    entries
}

/// The two ways to refer to a key: its name in the Secret, and its id in pods and cookies.
pub struct KeyName {
    pub name: String,
    pub id: String,
}

/// Returns the name and the id of each usable key, oldest first.
pub fn ids(secret: &Secret) -> Vec<KeyName> {
    let identify = |Entry { number, seed }| {
        let key = Key::from_seed(seed)?;
        Some(KeyName { name: format!("{ENTRY_PREFIX}{number}"), id: key.id })
    };
    entries(secret).into_iter().filter_map(identify).collect()
}

/// Adds a new current key.
pub fn rotate(secret: &mut Secret) {
    let number = entries(secret).last().map_or(1, |highest| highest.number.saturating_add(1));
    let seed = ByteString(crypto::new_secret().into_bytes());
    secret.data.get_or_insert_default().insert(format!("{ENTRY_PREFIX}{number}"), seed);
}

/// The latest keyring, which [`follow`] keeps up to date.
pub type Keys = watch::Receiver<Arc<Keyring>>;

/// Follows the Secret for as long as the process lives. The keyring is empty until the Secret is first seen.
pub fn watch(client: Client, namespace: &str) -> Keys {
    let (sender, keys) = watch::channel(Arc::default());
    let cache = Cache::new(move |_, _, new: Option<&Arc<Keyring>>| {
        // A Secret deleted or emptied by mistake must not take every sandbox with it.
        if let Some(keyring) = new.filter(|keyring| keyring.current().is_some()) {
            sender.send_replace(keyring.clone());
        }
    });
    let only_ours = watcher::Config::default().fields(&format!("metadata.name={SECRET_NAME}"));
    let api = Api::namespaced(client, namespace);
    tokio::spawn(async move { cache.watch(api, only_ours, |secret: Secret| Keyring::from_secret(&secret)).await });
    keys
}

/// Waits until there is a key.
pub async fn ready(keys: &Keys) {
    // The sender lives as long as the process.
    let _ = keys.clone().wait_for(|keyring| keyring.current().is_some()).await;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rotation_keeps_old_keys_and_counts_past_nine() {
        let mut secret = Secret::default();
        rotate(&mut secret);
        let first = Keyring::from_secret(&secret).current().unwrap().id.clone();
        for _ in 0..10 {
            rotate(&mut secret);
        }
        let keyring = Keyring::from_secret(&secret);
        let newest = Key::from_seed(&secret.data.unwrap()["key-11"].0).unwrap();
        assert_eq!(keyring.current().unwrap().id, newest.id);
        assert!(keyring.get(&first).is_some());
    }
}
