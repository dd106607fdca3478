//! Which values are read together.

use super::profile::{Profile, Span};

/// The requests of one poll. Each lists its values, by their place in the profile, in order of address.
pub struct Plan(Vec<Vec<(usize, Span)>>);

fn cover(values: &[(usize, Span)]) -> Option<Span> {
    values.iter().map(|(_, span)| *span).reduce(Span::with)
}

impl Plan {
    pub fn new(profile: &Profile) -> Self {
        let mut values: Vec<_> = profile
            .values
            .iter()
            .map(|value| value.span())
            .enumerate()
            .collect();
        values.sort_by_key(|(_, span)| (span.function, span.start));
        let mut requests: Vec<Vec<_>> = Vec::new();
        for value @ (_, span) in values {
            let joins = |request: &&mut Vec<_>| {
                cover(request).is_some_and(|so_far| {
                    so_far.function == span.function
                        && span.start <= so_far.end + u32::from(profile.max_gap)
                        && so_far.with(span).len() <= profile.limit_for(span)
                })
            };
            match requests.last_mut().filter(joins) {
                Some(request) => request.push(value),
                None => requests.push(vec![value]),
            }
        }
        Self(requests)
    }

    pub fn span(&self, request: usize) -> Option<Span> {
        cover(self.0.get(request)?)
    }

    pub fn values(&self, request: usize) -> impl Iterator<Item = usize> + '_ {
        self.0[request].iter().map(|(value, _)| *value)
    }

    /// Parts a refused request for good: at its widest gap, where a hole is likeliest, or else in the middle.
    /// False if there is nothing to part.
    pub fn split(&mut self, request: usize) -> bool {
        let values = &mut self.0[request];
        let gap = |at: usize| {
            cover(&values[..at]).map_or(0, |before| values[at].1.start.saturating_sub(before.end))
        };
        let places = (1..values.len()).filter(|at| values[*at].1 != values[at - 1].1);
        let Some(at) = places.max_by_key(|at| (gap(*at), (*at).min(values.len() - at))) else {
            return false;
        };
        let rest = values.split_off(at);
        self.0.insert(request + 1, rest);
        true
    }
}
