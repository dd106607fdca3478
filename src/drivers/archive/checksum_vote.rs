//! Lets an archive's own pages say which checksum they carry, where the manual does not.

use crate::drivers::decode::raw::is_blank;

/// Whether a page passes one of the checksums that it may have.
pub type Check = fn(&[u8]) -> bool;

pub enum Verdict {
    Sound,
    /// It fails the checksum that its neighbours pass.
    Corrupt,
    /// No checksum is known to be the meter's.
    Unverified,
}

#[derive(Clone)]
pub struct ChecksumVote {
    candidates: Vec<(Check, u32)>,
    pages: u32,
}

impl ChecksumVote {
    pub fn among(candidates: &[Check]) -> Self {
        Self {
            candidates: candidates.iter().map(|check| (*check, 0)).collect(),
            pages: 0,
        }
    }

    pub fn observe(&mut self, page: &[u8]) {
        // Unused cells pass no checksum, and a young meter's USB file may hold little else.
        if is_blank(page) {
            return;
        }
        self.pages += 1;
        self.candidates
            .iter_mut()
            .for_each(|(check, passes)| *passes += u32::from(check(page)));
    }

    pub fn judge(&self, page: &[u8]) -> Verdict {
        // One page in 65,536 passes a wrong checksum by chance, and must not condemn the rest.
        const ONE_IN: u32 = 16;
        let leader = self.candidates.iter().max_by_key(|(_, passes)| *passes);
        match leader.filter(|(_, passes)| *passes > 0 && *passes * ONE_IN >= self.pages) {
            Some((check, _)) if check(page) => Verdict::Sound,
            Some(_) => Verdict::Corrupt,
            None => Verdict::Unverified,
        }
    }
}
