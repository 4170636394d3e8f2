//! `calc-hw solve`.

use super::Context;
use crate::error::Result;

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, _context: &Context) -> Result<()> {
    todo!()
}
