//! The `imela` command and the library, used as their users would. One binary, to link once.

mod ampl;
mod check;
mod harness;
mod library;
mod manual;
mod results;
mod snapshots;
mod solve;
mod sweep;
