//! Memory as shared pages, so that a snapshot costs only what has changed since the last.

use alloc::{format, string::String, vec, vec::Vec};
use core::{cell::Cell, ops::Range};

use hp3k_replay::Page;

use super::{Address, Memory, PageMap, Upset, gate};

pub(crate) const PAGE_WORDS: usize = 1024;

pub(super) struct Pages {
    /// What each page held when it was last saved or restored.
    saved: Vec<Page>,
    /// Whether a page may have changed since. A clean page has no open write gate.
    dirty: Vec<bool>,
    zero: Page,
}

impl Pages {
    pub fn new(words: usize) -> Self {
        let (count, zero) = (words / PAGE_WORDS, Page::new(&[0; 2 * PAGE_WORDS]));
        Self { saved: vec![zero.clone(); count], dirty: vec![false; count], zero }
    }

    #[inline(always)]
    pub fn shared_dirty(&mut self) -> &[Cell<bool>] {
        Cell::from_mut(&mut self.dirty[..]).as_slice_of_cells()
    }

    pub fn soil(&mut self, word: usize) {
        self.dirty[word / PAGE_WORDS] = true;
    }
}

fn words_of(page: usize) -> Range<usize> {
    page * PAGE_WORDS..(page + 1) * PAGE_WORDS
}

impl Memory {
    /// The pages that are not all zero, by number, as big-endian bytes.
    pub fn pages(&mut self) -> impl Iterator<Item = (u64, &Page)> {
        for number in 0..self.pages.saved.len() {
            if self.pages.dirty[number] {
                self.save_page(number);
            }
        }
        let zero = self.pages.zero.hash();
        (0..).zip(&self.pages.saved).filter(move |(_, page)| page.hash() != zero)
    }

    /// A page that has been written since the last footprint stays dirty, and its gates open.
    fn save_page(&mut self, number: usize) {
        let mut bytes = [0; 2 * PAGE_WORDS];
        let words = &self.cells.words()[words_of(number)];
        for (pair, word) in bytes.as_chunks_mut().0.iter_mut().zip(words) {
            *pair = word.to_be_bytes();
        }
        if self.pages.saved[number].bytes() != bytes {
            self.pages.saved[number] = Page::new(&bytes);
        }
        self.pages.dirty[number] = self.trail.has_written_any(words_of(number));
    }

    fn mark_clean(&mut self, number: usize) {
        self.pages.dirty[number] = false;
        // Most gates are never touched, and then the host need not map them.
        if self.trail.has_written_any(words_of(number)) {
            self.close_gates(words_of(number), gate::WRITABLE);
        }
    }

    /// Stores `value` in every word, and makes all the pages one.
    pub(super) fn fill_pages(&mut self, value: u16) {
        self.cells.words_mut()[..self.size].fill(value);
        self.pages.saved.fill(Page::new([value.to_be_bytes(); PAGE_WORDS].as_flattened()));
        self.upset(Upset::Gates);
    }

    /// Zeroes a memory that has never been saved, and returns the words that were not zero.
    pub fn drain(&mut self) -> Vec<(Address, u16)> {
        self.upset(Upset::Gates);
        let mut found = Vec::new();
        while let Some(number) = self.pages.dirty.iter().position(|dirty| *dirty) {
            let chunks = self.cells.words_mut()[words_of(number)].as_chunks_mut::<32>().0;
            for (first, chunk) in words_of(number).step_by(32).zip(chunks) {
                if *chunk != [0; 32] {
                    let words = (first as u32..).map(Address).zip(core::mem::take(chunk));
                    found.extend(words.filter(|(_, word)| *word != 0));
                }
            }
            self.mark_clean(number);
        }
        found
    }

    /// Says why `pages` cannot be this memory, if they cannot.
    pub fn check_pages(&self, pages: &PageMap, end: u64) -> Result<(), String> {
        let count = self.pages.saved.len() as u64;
        let misfit = pages
            .range(..end)
            .find(|(number, page)| **number >= count || page.bytes().len() != 2 * PAGE_WORDS);
        misfit.map_or(Ok(()), |(number, _)| Err(format!("page {number} does not fit the memory")))
    }

    pub fn restore_pages(&mut self, pages: &PageMap) {
        let mut wanted = pages.iter().peekable();
        for number in 0..self.pages.saved.len() {
            let page = wanted.next_if(|(key, _)| **key == number as u64);
            let page = page.map_or(&self.pages.zero, |(_, page)| page);
            if self.pages.dirty[number] || self.pages.saved[number].hash() != page.hash() {
                let page = page.clone();
                self.load_page(number, page);
            }
        }
    }

    fn load_page(&mut self, number: usize, page: Page) {
        for (word, pair) in
            self.cells.words_mut()[words_of(number)].iter_mut().zip(page.bytes().as_chunks().0)
        {
            *word = u16::from_be_bytes(*pair);
        }
        self.pages.saved[number] = page;
        self.upset(Upset::Gates);
        self.mark_clean(number);
    }
}
