//! Which values are read together.

use super::profile::Profile;
use super::span::Span;

#[derive(Clone, Copy)]
struct PlannedValue {
    /// Among the profile's values.
    index: usize,
    span: Span,
}

/// The requests of one poll. Each lists its values in order of address.
pub struct Plan {
    requests: Vec<Vec<PlannedValue>>,
}

impl Plan {
    pub fn new(profile: &Profile) -> Self {
        let mut values = Vec::new();
        for (index, value) in profile.values.iter().enumerate() {
            let span = value.span();
            values.push(PlannedValue { index, span });
        }
        values.sort_by_key(|value| (value.span.function, value.span.start));

        let mut requests: Vec<Vec<PlannedValue>> = Vec::new();
        for value in values {
            match requests.last_mut() {
                Some(request) if can_join(profile, request, value.span) => request.push(value),
                _ => requests.push(vec![value]),
            }
        }
        Self { requests }
    }

    /// `None` after the last request.
    pub fn span(&self, request: usize) -> Option<Span> {
        span_of(self.requests.get(request)?)
    }

    /// The indexes of a request's values in the profile.
    pub fn values(&self, request: usize) -> impl Iterator<Item = usize> + '_ {
        self.requests[request].iter().map(|value| value.index)
    }

    /// Before which of its values a refused request is best parted: at its widest gap, where a hole
    /// is likeliest, or else in the middle. `None` if all of them have one span.
    pub fn where_to_split(&self, request: usize) -> Option<usize> {
        let values = &self.requests[request];
        (1..values.len())
            .filter(|&position| values[position].span != values[position - 1].span)
            .max_by_key(|&position| {
                let smaller_part = position.min(values.len() - position);
                (gap_before(values, position), smaller_part)
            })
    }

    /// Parts a request for good. Its values from `position` on become the next request.
    pub fn split(&mut self, request: usize, position: usize) {
        let rest = self.requests[request].split_off(position);
        self.requests.insert(request + 1, rest);
    }
}

fn span_of(values: &[PlannedValue]) -> Option<Span> {
    values.iter().map(|value| value.span).reduce(Span::with)
}

fn can_join(profile: &Profile, request: &[PlannedValue], span: Span) -> bool {
    let Some(so_far) = span_of(request) else {
        return false;
    };
    so_far.function == span.function
        && span.start <= so_far.end + u32::from(profile.max_gap)
        && so_far.with(span).len() <= profile.limit_for(span)
}

/// How many unlisted registers or bits lie before the value at `position`.
fn gap_before(values: &[PlannedValue], position: usize) -> u32 {
    match span_of(&values[..position]) {
        Some(before) => values[position].span.start.saturating_sub(before.end),
        None => 0,
    }
}
