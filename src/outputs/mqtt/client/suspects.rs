//! Finds the topics on which a broker closes the connection, as some do on a forbidden one.
//! A topic filter counts as a topic.

use std::collections::HashMap;
use std::time::Duration;

use tokio::time::Instant;

/// Each connection begins by publishing everything again, so a forbidden topic soon ends it.
const SHORT_LIFE: Duration = Duration::from_secs(30);
/// One short connection is any restart of a broker.
const SHORT_LIVES_BEFORE_SUSPICION: u32 = 2;
const STRIKES_BEFORE_BAN: u32 = 2;
const BAN: Duration = Duration::from_secs(3600);

/// How a connection stood when it ended.
pub struct Ending {
    pub lasted: Duration,
    /// The topics that the broker had been sent, and had not answered.
    pub unanswered: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    Clear,
    /// It must be alone on the connection, so that whatever ends that is this topic.
    Suspected,
    Banned,
}

#[derive(Default)]
struct Suspect {
    /// Connections that ended with it alone.
    strikes: u32,
    banned_until: Option<Instant>,
}

#[derive(Default)]
pub struct Suspects {
    by_topic: HashMap<String, Suspect>,
    short_lives: u32,
}

impl Suspects {
    pub fn standing(&self, topic: &str, now: Instant) -> Standing {
        match self.by_topic.get(topic) {
            None => Standing::Clear,
            Some(suspect) if suspect.banned_until.is_some_and(|end| now < end) => Standing::Banned,
            Some(_) => Standing::Suspected,
        }
    }

    pub fn acquit(&mut self, topic: &str) {
        if !self.by_topic.is_empty() {
            self.by_topic.remove(topic);
        }
    }

    pub fn connection_ended(&mut self, ending: Ending, now: Instant) {
        self.short_lives = if ending.lasted < SHORT_LIFE {
            self.short_lives.saturating_add(1)
        } else {
            0
        };
        if let [topic] = &ending.unanswered[..]
            && let Some(suspect) = self.by_topic.get_mut(topic)
        {
            suspect.strikes += 1;
            if suspect.strikes >= STRIKES_BEFORE_BAN {
                suspect.banned_until = Some(now + BAN);
                tracing::warn!(
                    "the broker closes the connection on the topic {topic:?}, which is passed over \
                     for an hour; check the broker's access rules"
                );
            }
        } else if self.short_lives >= SHORT_LIVES_BEFORE_SUSPICION {
            for topic in ending.unanswered {
                self.by_topic.entry(topic).or_default();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn end(suspects: &mut Suspects, seconds: u64, topics: &[&str], now: Instant) {
        let ending = Ending {
            lasted: Duration::from_secs(seconds),
            unanswered: topics.iter().map(ToString::to_string).collect(),
        };
        suspects.connection_ended(ending, now);
    }

    #[test]
    fn only_a_topic_that_twice_ends_a_connection_alone_is_banned_and_only_for_an_hour() {
        let now = Instant::now();
        let mut suspects = Suspects::default();
        end(&mut suspects, 1, &["good", "bad"], now);
        assert_eq!(suspects.standing("bad", now), Standing::Clear);
        end(&mut suspects, 1, &["good", "bad"], now);
        suspects.acquit("good");
        end(&mut suspects, 1, &["bad"], now);
        assert_eq!(suspects.standing("bad", now), Standing::Suspected);
        end(&mut suspects, 1, &["bad"], now);
        assert_eq!(suspects.standing("bad", now), Standing::Banned);
        assert_eq!(suspects.standing("good", now), Standing::Clear);
        assert_eq!(suspects.standing("bad", now + BAN), Standing::Suspected);
    }

    #[test]
    fn connections_that_lasted_put_nothing_under_suspicion() {
        let now = Instant::now();
        let mut suspects = Suspects::default();
        for _ in 0..5 {
            end(&mut suspects, 600, &["good"], now);
        }
        assert_eq!(suspects.standing("good", now), Standing::Clear);
    }
}
