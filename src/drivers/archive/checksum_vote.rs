//! Lets an archive's own pages say which checksum they carry, where the manual does not.

use serde::{Deserialize, Serialize};

use crate::drivers::decode::raw::is_blank;

/// A checksum is the meter's only if at least one page in so many passes it. One page in 65,536
/// passes a wrong checksum by chance, and must not condemn the rest.
const ONE_PAGE_IN: u32 = 16;

/// Whether a page passes one of the checksums that it may have.
pub type Check = fn(&[u8]) -> bool;

/// It is stored with a record's evidence, so its variants keep their names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Sound,
    /// It fails the checksum that its neighbours pass.
    Corrupt,
    /// No checksum is known to be the meter's.
    Unverified,
}

struct Candidate {
    check: Check,
    /// How many pages passed it.
    passes: u32,
}

pub struct ChecksumVote {
    candidates: Vec<Candidate>,
    pages: u32,
}

impl ChecksumVote {
    pub fn among(checks: &[Check]) -> Self {
        let candidate = |&check| Candidate { check, passes: 0 };
        Self {
            candidates: checks.iter().map(candidate).collect(),
            pages: 0,
        }
    }

    pub fn observe(&mut self, page: &[u8]) {
        // Unused cells pass no checksum, and a young meter's USB file may hold little else.
        if is_blank(page) {
            return;
        }
        self.pages += 1;
        for candidate in &mut self.candidates {
            if (candidate.check)(page) {
                candidate.passes += 1;
            }
        }
    }

    pub fn judge(&self, page: &[u8]) -> Verdict {
        match self.winner() {
            Some(check) if check(page) => Verdict::Sound,
            Some(_) => Verdict::Corrupt,
            None => Verdict::Unverified,
        }
    }

    pub fn is_undecided(&self) -> bool {
        self.pages > 0 && self.winner().is_none()
    }

    fn winner(&self) -> Option<Check> {
        let candidates = self.candidates.iter();
        let leader = candidates.max_by_key(|candidate| candidate.passes)?;
        let has_enough = leader.passes > 0 && leader.passes * ONE_PAGE_IN >= self.pages;
        has_enough.then_some(leader.check)
    }
}
