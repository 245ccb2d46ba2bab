//! The words that pass between us and `server.c`, which describes their form and has the same numbers.

/// The size of a word in bytes.
pub(super) const WORD: usize = 8;

#[derive(Clone, Copy)]
pub(super) enum Request {
    /// The address of a function, by its name.
    Find,
    /// A batch of calls, which ends at the first that fails.
    Calls,
}

/// The kinds of records in a reply.
pub(super) const END: u64 = 0;
pub(super) const ANSWER: u64 = 1;
pub(super) const MESSAGE: u64 = 2;
pub(super) const CRASH: u64 = 3;

/// What a function returns.
#[derive(Clone, Copy)]
pub(super) enum Returns {
    Status,
    Instance,
    Nothing,
}

/// The kind of an argument.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Whole,
    Real,
    InputBytes,
    OutputBytes,
    ChangedBytes,
    KeptText,
    InputTexts,
    OutputTexts,
    InputBinaries,
    OutputBinaries,
    State,
    NewState,
    LastUseOfState,
    CallbacksOfModel,
    CallbacksOfSlave,
    CallbacksOfFmi2,
    LoggerOfFmi3,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Writer(pub(super) Vec<u8>);

impl Writer {
    pub(super) fn word(&mut self, word: u64) {
        self.0.extend(word.to_le_bytes());
    }

    pub(super) fn block(&mut self, bytes: &[u8]) {
        self.word(bytes.len() as u64);
        self.0.extend(bytes);
        self.0.resize(self.0.len().next_multiple_of(WORD), 0);
    }
}

/// Reads a record. An FMU can overwrite the server's memory, so any read may find nothing.
pub(super) struct Reader<'a>(pub(super) &'a [u8]);

impl<'a> Reader<'a> {
    pub(super) fn word(&mut self) -> Option<u64> {
        let (word, rest) = self.0.split_first_chunk()?;
        self.0 = rest;
        Some(u64::from_le_bytes(*word))
    }

    pub(super) fn block(&mut self) -> Option<&'a [u8]> {
        let length = usize::try_from(self.word()?).ok()?;
        let padded_length = length.checked_next_multiple_of(WORD)?;
        let (padded, rest) = self.0.split_at_checked(padded_length)?;
        self.0 = rest;
        Some(&padded[..length])
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            ..ProptestConfig::default()
        })]

        #[test]
        fn blocks_read_back_unless_they_are_cut(blocks: Vec<Vec<u8>>, cut in 1..9usize) {
            let mut writer = Writer::default();
            for block in &blocks {
                writer.block(block);
            }
            let mut whole = Reader(&writer.0);
            let mut short = Reader(&writer.0[..writer.0.len().saturating_sub(cut)]);
            for (index, block) in blocks.iter().enumerate() {
                prop_assert_eq!(whole.block(), Some(&block[..]));
                prop_assert_eq!(short.block().is_none(), index + 1 == blocks.len());
            }
        }
    }
}
