//! The real binary, with real folders and a real SQLite file.

#![allow(clippy::unwrap_used)]

mod accuracy;
mod admission;
mod alerts;
mod avoidance;
mod cases;
mod daemon;
mod faults;
mod fetching;
mod history;
mod kills;
mod manual;
mod newcomer;
mod plans;
mod process;
mod providers;
mod publishing;
mod receivers;
mod released;
mod sample;
mod screening;
mod starts;
mod study;
mod support;
mod tools;
mod weather;
mod week;
