//! The `imela` command and the library, used as their users would. One binary, to link once.

mod ampl;
mod check;
mod compare;
mod harness;
mod labels;
mod library;
mod limits;
mod log;
mod manual;
mod overwriting;
mod published;
mod released;
mod results;
mod snapshots;
mod solve;
mod sweep;
mod tables;
