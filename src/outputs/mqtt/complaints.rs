//! Counts and logs what a broker objects to, apart from stored rows.

use std::collections::HashSet;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::client::{Incoming, Origin};
use crate::live::Health;
use crate::model::seldom::Seldom;

pub struct Complaints<'a> {
    health: &'a Health,
    refusal_warning: Seldom,
    throttling_warning: Seldom,
    refused_filters: HashSet<String>,
}

impl<'a> Complaints<'a> {
    pub fn new(health: &'a Health) -> Self {
        Self {
            health,
            refusal_warning: Seldom::default(),
            throttling_warning: Seldom::default(),
            refused_filters: HashSet::new(),
        }
    }

    pub fn note(&mut self, incoming: &Incoming) {
        match incoming {
            Incoming::Refused {
                origin: Origin::Live,
                topic,
                reason,
            } => {
                self.health.mqtt_refused.fetch_add(1, Relaxed);
                if self.refusal_warning.is_due(Instant::now()) {
                    tracing::warn!(
                        "the broker refuses live messages, as on {topic:?} ({reason}); \
                         check its access rules and size limit"
                    );
                }
            }
            Incoming::Subscribed {
                filter,
                refusal: Some(reason),
            } if !self.refused_filters.contains(filter) => {
                self.health.mqtt_refused.fetch_add(1, Relaxed);
                self.refused_filters.insert(filter.clone());
                tracing::warn!(
                    "the broker refuses the subscription to {filter:?} ({reason}); \
                     check its access rules"
                );
            }
            Incoming::Throttled => {
                self.health.mqtt_throttled.fetch_add(1, Relaxed);
                if self.throttling_warning.is_due(Instant::now()) {
                    tracing::warn!("the broker's quota is exceeded, so messages go more slowly");
                }
            }
            _ => {}
        }
    }
}
