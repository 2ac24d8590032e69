//! Cuts a list into pages. A token names the last item given, so items that come or go meanwhile upset no other.

use crate::{
    ops::{Error, Result},
    rules::{clock::Time, crypto, reason::Reason},
};

const LARGEST_PAGE: usize = 100;

pub struct Page<T> {
    pub items: Vec<T>,
    pub next_token: Option<String>,
}

/// Which page a caller asks for.
pub(super) struct Paging<'a> {
    pub limit: Option<&'a str>,
    pub token: Option<&'a str>,
    pub is_oldest_first: bool,
}

impl Paging<'_> {
    /// `position` gives an item's time, and a name that sets it apart from others of that time.
    pub fn cut<T>(&self, items: Vec<T>, position: impl Fn(&T) -> (Time, String)) -> Result<Page<T>> {
        let invalid = |field, problem: String| Error::in_field(Reason::InvalidRequest, field, problem);
        let limit = self.limit.map_or(Some(LARGEST_PAGE), |limit| limit.parse().ok());
        let limit = limit.filter(|limit| (1..=LARGEST_PAGE).contains(limit));
        let limit = limit.ok_or_else(|| invalid("limit", format!("must be from 1 to {LARGEST_PAGE}")))?;
        let read = |token| serde_json::from_slice::<(Time, String)>(&crypto::decode(token)?).ok();
        let after =
            self.token.map(|token| read(token).ok_or_else(|| invalid("nextToken", "is not one of ours".into())));

        let compare = |a: &(Time, String), b: &(Time, String)| if self.is_oldest_first { a.cmp(b) } else { b.cmp(a) };
        let mut items: Vec<_> = items.into_iter().map(|item| (position(&item), item)).collect();
        if let Some(after) = after.transpose()? {
            items.retain(|(position, _)| compare(position, &after).is_gt());
        }
        items.sort_by(|(a, _), (b, _)| compare(a, b));
        let has_more = items.len() > limit;
        items.truncate(limit);
        let last = items.last().filter(|_| has_more);
        let next_token = last.map(|(position, _)| crypto::encode(serde_json::json!(position).to_string().as_bytes()));
        Ok(Page { items: items.into_iter().map(|(_, item)| item).collect(), next_token })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::fixtures::{at, seeded};

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn pages_give_each_item_once_in_order_though_times_are_equal(
            seconds in prop::collection::vec(0..3_i64, 0..12), limit in "[1-5]", is_oldest_first: bool,
        ) {
            let mut all: Vec<_> = seconds.iter().enumerate().map(|(name, time)| (at(*time), name.to_string())).collect();
            let (mut given, mut token) = (Vec::new(), None);
            loop {
                let paging = Paging { limit: Some(&limit), token: token.as_deref(), is_oldest_first };
                let page = paging.cut(all.clone(), Clone::clone).unwrap();
                given.extend(page.items);
                token = page.next_token;
                if token.is_none() {
                    break;
                }
            }
            all.sort();
            if !is_oldest_first {
                all.reverse();
            }
            prop_assert_eq!(given, all);
        }
    }
}
