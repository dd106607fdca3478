use crate::simulator::meter::{Setup, SimMeter};

pub fn build(_: &Setup) -> Result<Box<dyn SimMeter>, String> {
    Err("this family is not simulated".into())
}
