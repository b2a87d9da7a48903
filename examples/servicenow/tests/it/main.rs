//! The connector against the imitation of the Table API.

mod access;
mod automations;
mod evidence;
mod linking;
mod paging;
mod partial_reads;
mod rig;
mod sample;
mod scenarios;
