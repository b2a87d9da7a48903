//! Rate limits over a sliding window, with pauses that the source asks for.
//!
//! A token bucket would let twice its burst into one window, and services count by window.

use std::{
    collections::VecDeque,
    sync::{Mutex, PoisonError},
    time::Duration,
};

use tokio::time::Instant;

/// At most so many requests in any window of time.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RateLimit {
    requests: u32,
    window: Duration,
}

impl RateLimit {
    /// `requests` (at least 1) in any `window` (at most a day).
    pub fn new(requests: u32, window: Duration) -> Self {
        Self { requests: requests.max(1), window: window.min(Duration::from_secs(86_400)) }
    }

    /// `requests` in any second.
    pub fn per_second(requests: u32) -> Self {
        Self::new(requests, Duration::from_secs(1))
    }

    /// The number of requests.
    pub fn requests(self) -> u32 {
        self.requests
    }

    /// The window that they are counted over.
    pub fn window(self) -> Duration {
        self.window
    }

    /// For a positive rate that need not be whole.
    pub(super) fn fractional(per_second: f64) -> Self {
        let requests = per_second.floor().max(1.0);
        Self::new(requests as u32, Duration::from_secs_f64(requests / per_second))
    }
}

pub(super) struct Limiter {
    limit: Option<RateLimit>,
    wait_scale: f64,
    state: Mutex<State>,
    /// Makes waiting requests go in turn.
    queue: tokio::sync::Mutex<()>,
}

struct State {
    paused_until: Instant,
    /// When each request of the current window leaves it.
    expiries: VecDeque<Instant>,
}

impl Limiter {
    pub(super) fn new(limit: Option<RateLimit>, wait_scale: f64) -> Self {
        let state = State { paused_until: Instant::now(), expiries: VecDeque::new() };
        Self { limit, wait_scale, state: Mutex::new(state), queue: tokio::sync::Mutex::new(()) }
    }

    pub(super) fn window(&self) -> Duration {
        self.limit.map_or(Duration::ZERO, RateLimit::window)
    }

    /// Waits until one more request may go, and counts it.
    pub(super) async fn acquire(&self) {
        let _turn = self.queue.lock().await;
        while let Some(later) = self.try_acquire() {
            crate::telemetry::waited("rate_limit", later.saturating_duration_since(Instant::now()));
            tokio::time::sleep_until(later).await;
        }
    }

    /// Counts a request, or says when to ask again.
    fn try_acquire(&self) -> Option<Instant> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let now = Instant::now();
        if state.paused_until > now {
            return Some(state.paused_until);
        }
        let limit = self.limit?;
        while state.expiries.pop_front_if(|expiry| *expiry <= now).is_some() {}
        if state.expiries.len() >= limit.requests as usize {
            return state.expiries.front().copied();
        }
        state.expiries.push_back(now + limit.window.mul_f64(self.wait_scale));
        None
    }

    pub(super) fn is_paused(&self) -> bool {
        self.state.lock().unwrap_or_else(PoisonError::into_inner).paused_until > Instant::now()
    }

    pub(super) fn pause(&self, wait: Duration) {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        state.paused_until = state.paused_until.max(Instant::now() + wait.mul_f64(self.wait_scale));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    async fn seconds_of(limiter: &Limiter, requests: usize) -> Vec<u64> {
        let (start, mut seconds) = (Instant::now(), Vec::new());
        for _ in 0..requests {
            limiter.acquire().await;
            seconds.push(start.elapsed().as_secs());
        }
        seconds
    }

    #[tokio::test(start_paused = true)]
    async fn no_window_holds_more_than_the_limit() {
        let limiter = Limiter::new(Some(RateLimit::new(3, Duration::from_secs(10))), 1.0);
        assert_eq!(seconds_of(&limiter, 7).await, [0, 0, 0, 10, 10, 10, 20]);
        assert_eq!(
            seconds_of(&Limiter::new(Some(RateLimit::fractional(0.5)), 1.0), 3).await,
            [0, 2, 4]
        );
    }

    #[tokio::test(start_paused = true)]
    async fn the_longest_pause_holds() {
        let limiter = Limiter::new(None, 1.0);
        limiter.pause(Duration::from_secs(30));
        limiter.pause(Duration::from_secs(5));
        assert_eq!(seconds_of(&limiter, 2).await, [30, 30]);
    }
}
