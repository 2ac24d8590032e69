//! A sandbox's wait in a pool, and its taking.

use super::draft::Draft;
use crate::{controller::engine::events::Notice, rules::pool};

/// Starts the clocks and the bill of a sandbox that has just been taken.
pub fn follow_label(draft: &mut Draft) {
    let is_member = pool::is_member(draft.observed.sandbox);
    if std::mem::replace(&mut draft.status.pooled, is_member) && !is_member {
        draft.status.taken_at = Some(draft.timer.now);
        draft.record_activity();
        draft.notices.push(Notice::normal("Taken", "taken from its template's pool"));
    }
    // The run so far is settled with this write, as if its pod had ended.
    if let Some(record) = draft.status.pod.as_mut().filter(|record| record.pooled && !is_member) {
        record.pooled = false;
        record.meter = None;
        record.started_at = draft.observed.run.as_ref().map(|run| run.ended_at);
    }
}
