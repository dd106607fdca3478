//! The authorization that a change needs (4.2).

use super::exception::Exception;
use super::firmware::TextOrder;
use super::parameters::Access;
use crate::simulator::memory::Structure;

const PASSWORD_BYTES: usize = 8;
// The authorization data: a password padded with zeros, then the caller's time.
const DATA_BYTES: usize = 20;
const CALLER_TIME_OFFSET: usize = 16;

// The bits of the access level.
const PASSWORD_LEVEL: u16 = 1 << 0;
const SERVICE_LEVEL: u16 = 1 << 1;

pub struct Authorization {
    password: [u8; PASSWORD_BYTES],
    password_shown: bool,
    /// The service level, which no request can reach.
    pub unsealed: bool,
    /// The caller's time. One change uses it up, since the manual asks for it before every change.
    caller_time: Option<u32>,
}

impl Authorization {
    pub fn new(text: &str) -> Result<Self, String> {
        if !(1..=PASSWORD_BYTES).contains(&text.len()) {
            return Err("`password` must be 1 to 8 bytes long".into());
        }
        let mut password = [0; PASSWORD_BYTES];
        password[..text.len()].copy_from_slice(text.as_bytes());
        Ok(Self {
            password,
            password_shown: false,
            unsealed: false,
            caller_time: None,
        })
    }

    pub fn level(&self) -> u16 {
        let mut level = 0;
        if self.password_shown {
            level |= PASSWORD_LEVEL;
        }
        if self.unsealed {
            level |= SERVICE_LEVEL;
        }
        level
    }

    /// Whatever is written to the level gives up the password's access.
    pub fn write_level(&mut self, memory: &[u8]) -> Result<(), Exception> {
        if memory.len() != size_of::<u16>() {
            return Err(Exception::Value);
        }
        self.password_shown = false;
        Ok(())
    }

    /// The data reads back without the password.
    pub fn data(&self) -> Vec<u8> {
        let mut data = Structure::new(DATA_BYTES);
        if let Some(time) = self.caller_time {
            data.put(CALLER_TIME_OFFSET, time.to_le_bytes());
        }
        data.into_bytes()
    }

    pub fn write_data(&mut self, memory: &[u8], text_order: TextOrder) -> Result<(), Exception> {
        if memory.len() != DATA_BYTES {
            return Err(Exception::Value);
        }
        let (password, time) = memory.split_last_chunk().ok_or(Exception::Value)?;
        // Zeros bring only the time. A wrong password is acknowledged, and shows in the level.
        if password.iter().any(|byte| *byte != 0) {
            let mut right = self.password.to_vec();
            right.resize(password.len(), 0);
            self.password_shown = text_order.arrange(password) == right;
        }
        self.caller_time = Some(u32::from_le_bytes(*time));
        Ok(())
    }

    pub fn change_password(&mut self, text: &[u8]) -> Result<(), Exception> {
        let password = text.try_into().map_err(|_| Exception::Value)?;
        if !self.allows(Access::Password) {
            return Err(Exception::Failure);
        }
        self.password = password;
        Ok(())
    }

    /// Lets one change through, and gives the caller's time for its journal entry.
    pub fn admit(&mut self, access: Access) -> Result<u32, Exception> {
        if !self.allows(access) {
            return Err(Exception::Failure);
        }
        let caller_time = self.caller_time.ok_or(Exception::Failure)?;
        self.caller_time = None;
        Ok(caller_time)
    }

    fn allows(&self, access: Access) -> bool {
        match access {
            Access::ReadOnly => false,
            Access::Password => self.password_shown || self.unsealed,
            Access::Service => self.unsealed,
        }
    }
}
