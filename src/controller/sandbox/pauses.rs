//! The order that the agent of a paused sandbox is given, as a topic that it then reports on.

use std::num::NonZeroU32;

use governor::Quota;

use crate::{
    auth::keys::Keyring,
    controller::state::feeds::Topic,
    tunnel::{
        DialError, Peer, Tunnel,
        pause::{self, Order, State, Verb},
    },
};

impl Topic for Order {
    type Report = State;
    /// A pause has two states to report.
    const REPORTS: Quota = Quota::per_second(NonZeroU32::MIN).allow_burst(NonZeroU32::MIN.saturating_add(1));

    async fn open(self, peer: &Peer, keyring: &Keyring) -> Result<Tunnel, DialError> {
        pause::send(peer, keyring, self).await
    }

    /// Every order goes on as a watch.
    fn serves(self, wanted: Self) -> bool {
        wanted == self || wanted == Self { verb: Verb::Watch, ..self }
    }

    /// An agent that has restarted may be serving requests, and must not begin that pause again.
    fn reopened(self) -> Self {
        if self.verb == Verb::Resume { self } else { Self { verb: Verb::Watch, ..self } }
    }
}
