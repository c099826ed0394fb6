//! Numbers that start on a cache line. A vector load or store that straddles two takes twice as long.

use std::ops::{Deref, DerefMut};

const LINE: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct Aligned {
    storage: Vec<f64>,
    first: usize,
}

impl Aligned {
    pub fn zeros(len: usize) -> Self {
        let mut storage = vec![0.0; len + LINE / size_of::<f64>()];
        let first = storage.as_ptr().addr().wrapping_neg() % LINE / size_of::<f64>();
        storage.truncate(first + len);
        Self { storage, first }
    }

    pub fn truncate(&mut self, len: usize) {
        self.storage.truncate(self.first + len);
    }
}

impl Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.storage[self.first..]
    }
}

impl DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.storage[self.first..]
    }
}
