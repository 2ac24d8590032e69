//! What the proxy adds to a call from one of E2B's SDKs, on its way to the runner.

use std::collections::BTreeMap;

use crate::rules::crypto;

/// Before the call's own path. Below it, the runner keeps E2B's rules for users, paths and errors.
pub const PREFIX: &str = "/e2b";
/// On a start: the sandbox's `commandEnv`, since the proxy does not read the body.
pub const VARIABLES_HEADER: &str = "porthole-command-env";

/// Neither part of a variable can hold NUL, and no name has `=` in it.
pub fn encode_variables(variables: &BTreeMap<String, String>) -> String {
    let pairs: Vec<_> = variables.iter().map(|(name, value)| format!("{name}={value}")).collect();
    crypto::encode(pairs.join("\0").as_bytes())
}

pub fn decode_variables(header: &str) -> BTreeMap<String, String> {
    let text = crypto::decode(header).and_then(|bytes| String::from_utf8(bytes).ok()).unwrap_or_default();
    text.split('\0').filter_map(|pair| pair.split_once('=')).map(|(name, value)| (name.into(), value.into())).collect()
}

#[cfg(test)]
mod tests {
    use proptest::{collection::btree_map, prelude::*};

    use super::*;

    proptest! {
        #![proptest_config(crate::fixtures::seeded())]

        #[test]
        fn any_variables_come_through(variables in btree_map("[^=\\x00]+", "[^\\x00]*", 0..5)) {
            prop_assert_eq!(decode_variables(&encode_variables(&variables)), variables);
        }
    }
}
