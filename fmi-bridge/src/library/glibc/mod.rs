//! What can be known of a binary, and done to a loaded copy, on 64-bit Linux with the GNU C library.

mod analysis;
mod elf;
mod image;
mod limits;
mod open_files;
mod redirection;
mod thread_keys;
mod trial;

pub(super) use analysis::Analysis;
pub(super) use image::Image;
pub(super) use limits::check_room;
pub(super) use trial::survives;
