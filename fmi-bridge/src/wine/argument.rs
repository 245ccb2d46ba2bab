//! Carries the arguments of a C call to the other process, and its outputs back.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::{ptr, slice};

use super::protocol::{Kind, Reader, Writer};

/// One argument of a call. Its pointers are the caller's, and are valid during the call.
#[derive(Clone, Copy)]
pub(crate) enum Argument {
    Word(u64),
    Real(f64),
    /// Bytes that the function reads.
    Input(*const u8, usize),
    /// Bytes that it fills.
    Output(*mut u8, usize),
    /// Bytes that it may change.
    Changed(*mut u8, usize),
    /// A text to which the FMU may keep the pointer.
    KeptText(*const c_char),
    InputTexts(*const *const c_char, usize),
    OutputTexts(*mut *const c_char, usize),
    InputBinaries {
        starts: *const *const u8,
        sizes: *const usize,
        count: usize,
    },
    OutputBinaries {
        starts: *mut *const u8,
        sizes: *mut usize,
        count: usize,
    },
    /// The sizes of binary values, which travel with those.
    Sizes,
    State(*mut c_void),
    /// A place for a new state if it holds null, and else a state to free.
    StatePlace(*mut *mut c_void),
    CallbacksOfModel,
    CallbacksOfSlave,
    CallbacksOfFmi2,
    /// The environment and the logger.
    LoggerOfFmi3,
}

/// What the pointers that we hand to a binding stand for.
#[derive(Default)]
pub(super) struct Lent {
    /// The texts and binary values of the last call.
    blocks: Vec<Vec<u8>>,
    /// A saved state is a number from 1 on.
    state_count: usize,
    free_states: Vec<usize>,
}

impl Lent {
    fn new_state(&mut self) -> usize {
        if let Some(number) = self.free_states.pop() {
            return number;
        }
        self.state_count += 1;
        self.state_count
    }

    /// A pointer to a copy that ends in a zero byte.
    fn keep(&mut self, block: &[u8]) -> *const u8 {
        let copy = [block, &[0]].concat();
        let start = copy.as_ptr();
        self.blocks.push(copy);
        start
    }

    pub(super) fn forget_blocks(&mut self) {
        self.blocks.clear();
    }
}

impl Argument {
    /// Adds it to a call. A new state gets its number here, so that nobody need wait for the answer.
    ///
    /// # Safety
    /// Its pointers must be valid for their lengths.
    pub(super) unsafe fn send(self, call: &mut Writer, lent: &mut Lent) {
        let mut begin = |kind: Kind, word: Option<usize>| {
            call.word(kind as u64);
            if let Some(word) = word {
                call.word(word as u64);
            }
        };
        // SAFETY: the caller vouches for every pointer.
        unsafe {
            match self {
                Self::Word(word) => begin(Kind::Whole, Some(word as usize)),
                Self::Real(real) => {
                    begin(Kind::Real, None);
                    call.word(real.to_bits());
                }
                Self::Input(start, length) => {
                    begin(Kind::InputBytes, None);
                    call.block(slice::from_raw_parts(start, length));
                }
                Self::Output(_, length) => begin(Kind::OutputBytes, Some(length)),
                Self::Changed(start, length) => {
                    begin(Kind::ChangedBytes, None);
                    call.block(slice::from_raw_parts(start, length));
                }
                Self::KeptText(text) => {
                    begin(Kind::KeptText, None);
                    call.block(CStr::from_ptr(text).to_bytes_with_nul());
                }
                Self::InputTexts(texts, _) if texts.is_null() => begin(Kind::Whole, Some(0)),
                Self::InputTexts(texts, count) => {
                    begin(Kind::InputTexts, Some(count));
                    for &text in slice::from_raw_parts(texts, count) {
                        call.block(CStr::from_ptr(text).to_bytes_with_nul());
                    }
                }
                Self::OutputTexts(_, count) => begin(Kind::OutputTexts, Some(count)),
                Self::InputBinaries {
                    starts,
                    sizes,
                    count,
                } => {
                    begin(Kind::InputBinaries, Some(count));
                    for index in 0..count {
                        match *sizes.add(index) {
                            0 => call.block(&[]),
                            size => call.block(slice::from_raw_parts(*starts.add(index), size)),
                        }
                    }
                }
                Self::OutputBinaries { count, .. } => begin(Kind::OutputBinaries, Some(count)),
                Self::Sizes => {}
                Self::State(state) => begin(Kind::State, Some(state.addr())),
                Self::StatePlace(place) if (*place).is_null() => {
                    *place = ptr::without_provenance_mut(lent.new_state());
                    begin(Kind::NewState, Some((*place).addr()));
                }
                Self::StatePlace(place) => {
                    let number = place.replace(ptr::null_mut()).addr();
                    lent.free_states.push(number);
                    begin(Kind::LastUseOfState, Some(number));
                }
                Self::CallbacksOfModel => begin(Kind::CallbacksOfModel, None),
                Self::CallbacksOfSlave => begin(Kind::CallbacksOfSlave, None),
                Self::CallbacksOfFmi2 => begin(Kind::CallbacksOfFmi2, None),
                Self::LoggerOfFmi3 => begin(Kind::LoggerOfFmi3, None),
            }
        }
    }

    /// Takes what the function has written from its answer. Returns `None` if that does not fit.
    ///
    /// # Safety
    /// As for [`send`](Self::send), which must have been called.
    pub(super) unsafe fn receive(self, answer: &mut Reader<'_>, lent: &mut Lent) -> Option<()> {
        // SAFETY: the caller vouches for every pointer, and no more is written than its length.
        unsafe {
            match self {
                Self::Output(start, length) | Self::Changed(start, length) => {
                    let block = answer.block().filter(|block| block.len() == length)?;
                    start.copy_from_nonoverlapping(block.as_ptr(), length);
                }
                Self::OutputTexts(texts, count) => {
                    for index in 0..count {
                        *texts.add(index) = lent.keep(answer.block()?).cast();
                    }
                }
                Self::OutputBinaries {
                    starts,
                    sizes,
                    count,
                } => {
                    for index in 0..count {
                        let block = answer.block()?;
                        *sizes.add(index) = block.len();
                        *starts.add(index) = lent.keep(block);
                    }
                }
                Self::StatePlace(place) if !(*place).is_null() => {
                    let has_state = answer.word()? != 0;
                    if !has_state {
                        lent.free_states.push(place.replace(ptr::null_mut()).addr());
                    }
                }
                _ => {}
            }
        }
        Some(())
    }
}

/// Turns a C argument into an [`Argument`]. `Shape` is what its table gives in brackets.
pub(crate) trait Pass<Shape> {
    fn pass(self, shape: Shape) -> Argument;
}

/// A type that has the same layout on Windows, with 32 bits and with 64.
///
/// # Safety
/// It must have no padding, and any bytes must be a valid value.
pub(crate) unsafe trait Plain {}

macro_rules! plain {
    ($($number:ty),*) => {
        // SAFETY: that holds for all numbers.
        $(unsafe impl Plain for $number {})*
    };
}
plain!(i8, u8, i16, u16, i32, u32, i64, u64, f32, f64);

/// Declares how the arguments of a type and a shape are passed.
macro_rules! pass {
    ($($type:ty, $shape:ty => |$value:pat_param, $lengths:pat_param| $argument:expr;)*) => {
        $(impl Pass<$shape> for $type {
            fn pass(self, $lengths: $shape) -> Argument {
                let $value = self;
                $argument
            }
        })*
    };
}

pass! {
    u8, () => |truth, ()| Argument::Word(truth.into());
    c_int, () => |number, ()| Argument::Word(number as u64);
    usize, () => |count, ()| Argument::Word(count as u64);
    f64, () => |real, ()| Argument::Real(real);
    *mut c_void, () => |state, ()| Argument::State(state);
    *mut *mut c_void, () => |place, ()| Argument::StatePlace(place);
    // A 32-bit FMU writes the low half, which comes first, and the bindings start with zero.
    *mut usize, () => |size, ()| Argument::Changed(size.cast(), size_of::<usize>());
    *const *const c_char, (usize,) => |texts, (count,)| Argument::InputTexts(texts, count);
    *mut *const c_char, (usize,) => |texts, (count,)| Argument::OutputTexts(texts, count);
    *const usize, (usize,) => |_, _| Argument::Sizes;
    *mut usize, (usize,) => |_, _| Argument::Sizes;
    *const *const u8, (*const usize, usize) =>
        |starts, (sizes, count)| Argument::InputBinaries { starts, sizes, count };
    *mut *const u8, (*mut usize, usize) =>
        |starts, (sizes, count)| Argument::OutputBinaries { starts, sizes, count };
}

impl<T: Plain> Pass<()> for *mut T {
    fn pass(self, (): ()) -> Argument {
        Argument::Changed(self.cast(), size_of::<T>())
    }
}

impl<T: Plain> Pass<(usize,)> for *const T {
    fn pass(self, (count,): (usize,)) -> Argument {
        Argument::Input(self.cast(), count * size_of::<T>())
    }
}

impl<T: Plain> Pass<(usize,)> for *mut T {
    fn pass(self, (count,): (usize,)) -> Argument {
        Argument::Output(self.cast(), count * size_of::<T>())
    }
}
