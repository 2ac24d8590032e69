//! The account that a call is made as, from the image's `/etc/passwd`.

use std::{collections::HashMap, env, fs, path::PathBuf};

use base64::{Engine, engine::general_purpose::STANDARD};
use http::{HeaderMap, header::AUTHORIZATION};

use crate::{
    runner::{
        context::{self, Context},
        disk::User,
    },
    tunnel::runner::failure::{Code, Failure},
};

/// E2B's own images have this one.
const DEFAULT_NAME: &str = "user";

#[derive(Clone)]
pub struct Account {
    pub name: String,
    pub home: PathBuf,
    /// `None` if it is the runner's own.
    pub user: Option<User>,
}

impl Account {
    /// Reads the name that a call sends in the form of basic authentication.
    pub fn of_call(headers: &HeaderMap) -> Result<Self, Failure> {
        let encoded = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.strip_prefix("Basic "));
        let pair = encoded.and_then(|encoded| String::from_utf8(STANDARD.decode(encoded).ok()?).ok());
        Self::named(pair.as_deref().and_then(|pair| pair.split(':').next()).unwrap_or_default())
    }

    /// An empty name means `user` where the runner can become that, and otherwise the container's own.
    pub fn named(name: &str) -> Result<Self, Failure> {
        let own = rustix::process::getuid().as_raw();
        Self::find(&fs::read_to_string("/etc/passwd").unwrap_or_default(), name, own)
    }

    fn find(passwd: &str, name: &str, own: u32) -> Result<Self, Failure> {
        let accounts: Vec<_> = passwd.lines().filter_map(|line| Self::parse(line, own)).collect();
        let can_be = |account: &&Self| own == 0 || account.user.is_none();
        let called = |name| accounts.iter().find(|account| account.name == name);
        if name.is_empty() {
            let listed = called(DEFAULT_NAME).filter(can_be).or(accounts.iter().find(|account| account.user.is_none()));
            let unlisted = || Self { name: own.to_string(), home: env::home_dir().unwrap_or("/".into()), user: None };
            return Ok(listed.cloned().unwrap_or_else(unlisted));
        }
        let refused = |why| Code::Unauthenticated.because(format!("cannot act as user {name:?}: {why}"));
        let account = called(name).ok_or_else(|| refused("the sandbox's image has no such account"))?;
        Some(account).filter(can_be).cloned().ok_or_else(|| refused("the sandbox's container does not run as root"))
    }

    fn parse(line: &str, own: u32) -> Option<Self> {
        let [name, _, uid, gid, _, home, ..] = line.split(':').collect::<Vec<_>>()[..] else { return None };
        let user = User { uid: uid.parse().ok()?, gid: gid.parse().ok()? };
        Some(Self { name: name.into(), home: home.into(), user: (user.uid != own).then_some(user) })
    }

    /// A relative path starts from the account's home, and an empty one is the container's working directory.
    pub fn resolve(&self, path: &str, context: &Context) -> PathBuf {
        if path.is_empty() && context.directory.parent().is_some() {
            return context.directory.to_path_buf();
        }
        context::resolve(path, &self.home, &self.home)
    }
}

/// The names in `/etc/passwd` or `/etc/group`, by id.
pub struct Names(HashMap<u32, String>);

impl Names {
    pub fn read(file: &str) -> Self {
        let entry = |line: &str| {
            let [name, _, id, ..] = line.split(':').collect::<Vec<_>>()[..] else { return None };
            Some((id.parse().ok()?, name.to_owned()))
        };
        // In reverse, so that the first of two names for one id stays.
        Self(fs::read_to_string(file).unwrap_or_default().lines().rev().filter_map(entry).collect())
    }

    pub fn of(&self, id: u32) -> String {
        self.0.get(&id).cloned().unwrap_or_else(|| id.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PASSWD: &str =
        "root:x:0:0::/root:/bin/sh\n# none\nnode:x:999:9::/app:\nuser:x:1000:1000::/home/user:/bin/sh\n";

    #[test]
    fn only_root_becomes_another_account() {
        let found = |name, own| Account::find(PASSWD, name, own).map(|account| (account.name, account.user.is_some()));
        assert_eq!(found("", 0), Ok(("user".into(), true)));
        assert_eq!(found("root", 0), Ok(("root".into(), false)));
        assert_eq!(found("", 999), Ok(("node".into(), false)));
        assert_eq!(found("", 5), Ok(("5".into(), false)));
        for (name, own) in [("root", 1000), ("user", 999), ("nobody", 0)] {
            assert_eq!(found(name, own).unwrap_err().code, Code::Unauthenticated);
        }
    }
}
