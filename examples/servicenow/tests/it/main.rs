//! The connector against the imitation of the Table API.

mod paging;
mod scenarios;
