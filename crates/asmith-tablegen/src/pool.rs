//! Stores each distinct value, or run of values, once.

use std::collections::HashMap;
use std::hash::Hash;

/// Numbers distinct values in order of first use.
pub struct Interner<T> {
    values: Vec<T>,
    numbers: HashMap<T, usize>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { values: Vec::new(), numbers: HashMap::new() }
    }
}

impl<T: Clone + Eq + Hash> Interner<T> {
    /// The index of `value` among [`values`](Self::values), to which it is added if it is new.
    pub fn number(&mut self, value: T) -> usize {
        *self.numbers.entry(value).or_insert_with_key(|value| {
            self.values.push(value.clone());
            self.values.len() - 1
        })
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }
}

/// Lays distinct runs of values end to end, so that a row can name its run by where that starts.
pub struct Runs<T> {
    values: Vec<T>,
    starts: HashMap<Vec<T>, usize>,
}

impl<T> Default for Runs<T> {
    fn default() -> Self {
        Self { values: Vec::new(), starts: HashMap::new() }
    }
}

impl<T: Clone + Eq + Hash> Runs<T> {
    /// Where `run` starts among [`values`](Self::values), to which it is added if it is new.
    pub fn start(&mut self, run: Vec<T>) -> usize {
        *self.starts.entry(run).or_insert_with_key(|run| {
            self.values.extend_from_slice(run);
            self.values.len() - run.len()
        })
    }

    pub fn values(&self) -> &[T] {
        &self.values
    }
}
