//! An instance in a Windows process, and the rules by which its calls are batched.
//!
//! A round trip takes a thousand times as long as a simple call. So a call that needs no answer
//! waits for the next one that does, and a step takes the [`Readings`] along that will follow it.

use std::ffi::{c_int, c_void};
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::Prefix;
use super::argument::{Argument, Lent};
use super::process::{Death, Logged, Process, Record};
use super::protocol::{Reader, Request, Returns, Writer};
use super::readings::{Answer, Call, Readings};
use crate::lock::lock;
use crate::log::Log;
use crate::progress::FunctionName;
use crate::text::c_string;
use crate::{Error, Result, Severity, status};

/// So many calls may wait at most. It only bounds the memory of a host that never reads.
const MAX_WAITING: usize = 1000;

/// What a function does, as far as batching must know.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It has no output, so it can wait.
    Set,
    /// It saves a state. Like `Set`, but it changes no value.
    Save,
    /// It frees a state. Like `Save`, but it is allowed after an error too.
    Free,
    /// It changes no value, so it can be called ahead of time.
    Get,
    /// A step of co-simulation.
    Step,
    /// It ends the initialization. Until then no call waits, so that a wrong start value fails at once.
    Start,
    Other,
}

/// Whether a function can be expected to succeed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Standing {
    /// Its first call never waits, since many FMUs refuse some function altogether.
    Untried,
    Reliable,
    Unreliable,
}

struct Function {
    name: FunctionName,
    address: u64,
    role: Role,
    standing: Standing,
}

/// Why a call has failed, if that is not simply its own status.
pub(crate) enum Mishap {
    /// The process has died. This is the whole message.
    Death(String),
    /// A call of this function, which had waited, has returned this status.
    Earlier(FunctionName, c_int),
}

#[derive(Clone, Copy)]
pub(crate) struct Settings {
    /// It must not while calls are traced, so that each is made when it is shown.
    pub(crate) may_batch: bool,
    /// It logs their number when the instance is freed.
    pub(crate) tells_round_trips: bool,
}

/// Stands in the place of an FMU's instance pointer.
pub(crate) struct Remote(Mutex<Connection>);

struct Connection {
    process: Process,
    log: Arc<Log>,
    /// The FMU's own pointer.
    instance: u64,
    functions: Vec<Function>,
    settings: Settings,
    has_started: bool,
    waiting: Vec<Call>,
    readings: Readings,
    lent: Lent,
    mishap: Option<Mishap>,
    is_dead: bool,
    round_trips: u64,
}

impl Remote {
    /// Starts a process that loads `dll`.
    pub(crate) fn load(
        prefix: &Arc<Prefix>,
        dll: &Path,
        log: Arc<Log>,
        settings: Settings,
    ) -> Result<Self> {
        let process = Process::start(prefix, dll)
            .map_err(|error| Error::bad_file(format!("Wine does not start: {error}")))?;
        let mut connection = Connection {
            process,
            log,
            instance: 0,
            functions: Vec::new(),
            settings,
            has_started: false,
            waiting: Vec::new(),
            readings: Readings::default(),
            lent: Lent::default(),
            mishap: None,
            is_dead: false,
            round_trips: 0,
        };
        let cause = match connection.await_end() {
            Ok(0) => return Ok(Self(Mutex::new(connection))),
            Ok(code) => explain_load_failure(code, &connection.process.finish()),
            Err(Death(how)) => format!("it has {how} under Wine"),
        };
        Err(Error::bad_file(format!(
            "its Windows binary does not load: {cause}"
        )))
    }

    /// The address of a function in the other process, if the DLL has it.
    pub(crate) fn find(&self, name: &str) -> Option<u64> {
        let mut connection = lock(&self.0);
        let mut request = Writer::default();
        request.block(c_string(name).ok()?.as_bytes_with_nul());
        connection
            .process
            .send(Request::Find, [&request].into_iter());
        connection.await_end().ok().filter(|&address| address != 0)
    }

    /// Gives a function the next index for [`call`](Self::call). Returns whether the DLL has it.
    pub(crate) fn add_function(&self, prefix: &str, name: FunctionName, role: Role) -> bool {
        let address = self.find(&format!("{prefix}{name}"));
        lock(&self.0).functions.push(Function {
            name,
            address: address.unwrap_or_default(),
            role,
            standing: Standing::Untried,
        });
        address.is_some()
    }

    /// Calls the function that makes the instance. Returns a pointer to `self` in its place, or null.
    ///
    /// # Safety
    /// The pointers of `arguments` must be valid.
    pub(crate) unsafe fn instantiate(
        &self,
        name: FunctionName,
        address: u64,
        arguments: &[Argument],
    ) -> *mut c_void {
        let mut connection = lock(&self.0);
        // SAFETY: the caller vouches for it.
        let words = unsafe { connection.encode(address, Returns::Instance, None, arguments) };
        connection.instance = connection.call_alone(name, &words);
        match connection.instance {
            0 => std::ptr::null_mut(),
            _ => std::ptr::from_ref(self).cast_mut().cast(),
        }
    }

    /// Frees the instance with the function at `address`. Calls that still wait no longer matter.
    pub(crate) fn free(&self, name: FunctionName, address: u64) {
        let mut connection = lock(&self.0);
        let instance = Some(connection.instance);
        // SAFETY: there is no pointer.
        let words = unsafe { connection.encode(address, Returns::Nothing, instance, &[]) };
        connection.call_alone(name, &words);
        if let Some(Mishap::Death(message)) = connection.mishap.take() {
            connection.log.tell(Severity::Warning, &message);
        }
        if connection.settings.tells_round_trips {
            let text = format!(
                "its calls took {} round trips to Wine",
                connection.round_trips
            );
            connection.log.tell(Severity::Info, &text);
        }
    }

    /// Calls the function with this index, and returns its status.
    ///
    /// # Safety
    /// `remote` must come from [`instantiate`](Self::instantiate) of a living `Remote`, and the
    /// pointers of `arguments` must be valid.
    pub(crate) unsafe fn call(
        remote: *mut c_void,
        function: usize,
        arguments: &[Argument],
    ) -> c_int {
        // SAFETY: the caller vouches for both.
        unsafe { lock(&(*remote.cast::<Self>()).0).call(function, arguments) }
    }

    /// What has made the last call fail, unless that was its own status.
    pub(crate) fn take_mishap(&self) -> Option<Mishap> {
        lock(&self.0).mishap.take()
    }
}

impl Connection {
    /// # Safety
    /// The pointers of `arguments` must be valid.
    unsafe fn encode(
        &mut self,
        address: u64,
        returns: Returns,
        instance: Option<u64>,
        arguments: &[Argument],
    ) -> Writer {
        let instance = instance.map(Argument::Word);
        let all = instance.iter().chain(arguments);
        let sent = all.filter(|argument| !matches!(argument, Argument::Sizes));
        let mut words = Writer(Vec::with_capacity(256));
        words.word(address);
        words.word(returns as u64);
        words.word(sent.clone().count() as u64);
        for argument in sent {
            // SAFETY: the caller vouches for it.
            unsafe { argument.send(&mut words, &mut self.lent) };
        }
        words
    }

    /// # Safety
    /// The pointers of `arguments` must be valid.
    unsafe fn call(&mut self, function: usize, arguments: &[Argument]) -> c_int {
        if self.is_dead {
            return status::FATAL;
        }
        let Function {
            name,
            address,
            role,
            standing,
        } = self.functions[function];
        // SAFETY: the caller vouches for it.
        let words =
            unsafe { self.encode(address, Returns::Status, Some(self.instance), arguments) };
        let call = Call { function, words };
        if !matches!(role, Role::Get | Role::Save | Role::Free) {
            self.readings.values_may_change();
        }
        let may_wait =
            matches!(role, Role::Set | Role::Save | Role::Free) && standing == Standing::Reliable;
        if may_wait && self.has_started && self.waiting.len() < MAX_WAITING {
            self.waiting.push(call);
            return status::OK;
        }

        let answer = match self.answer_to(call, role) {
            Ok(answer) => answer,
            Err(status) => return status,
        };
        self.lent.forget_blocks();
        // SAFETY: the caller vouches for it, and the arguments have been sent.
        let Some(status) = (unsafe { decode(&answer, arguments, &mut self.lent) }) else {
            return self.die(name, Death::of_nonsense());
        };
        if has_failed(status) {
            self.functions[function].standing = Standing::Unreliable;
        } else if standing == Standing::Untried {
            self.functions[function].standing = Standing::Reliable;
        }
        if role == Role::Start {
            self.has_started = self.settings.may_batch;
        }
        status
    }

    /// The words of the answer to `call`. If that is never made, the error is the status to return.
    fn answer_to(&mut self, call: Call, role: Role) -> std::result::Result<Vec<u8>, c_int> {
        if role == Role::Get
            && let Some(answer) = self.readings.ask(&call)
        {
            for message in answer.messages.drain(..) {
                message.pass_to(&self.log);
            }
            return Ok(answer.words.clone());
        }

        let mut batch = std::mem::take(&mut self.waiting);
        let own_index = batch.len();
        batch.push(call);
        if role == Role::Step && self.settings.may_batch {
            let mut expected = self.readings.begin_step();
            // A reading that fails would put the FMU into its error state.
            expected.retain(|call| self.functions[call.function].standing == Standing::Reliable);
            batch.extend(expected);
        }
        let mut answers = match self.exchange(&batch, own_index) {
            Ok(answers) => answers,
            Err(death) => {
                let culprit = batch
                    .get(self.process.position())
                    .unwrap_or(&batch[own_index]);
                return Err(self.die(self.functions[culprit.function].name, death));
            }
        };
        if answers.len() <= own_index {
            batch.truncate(own_index);
            return Err(self.earlier_call_has_failed(batch, &answers, role));
        }
        let ahead = answers.split_off(own_index + 1);
        for (call, answer) in batch.drain(own_index + 1..).zip(ahead) {
            self.readings.store(call, answer);
        }
        Ok(answers.swap_remove(own_index).words)
    }

    /// `waited` are the calls that have waited, and the last of `answers` is a failure. Returns the
    /// status for the call that has sent them, which has the role `role`.
    fn earlier_call_has_failed(
        &mut self,
        mut waited: Vec<Call>,
        answers: &[Answer],
        role: Role,
    ) -> c_int {
        let last_word = answers.last().and_then(|it| Reader(&it.words).word());
        let status = last_word.map_or(status::FATAL, |word| word as c_int);
        let skipped = waited.split_off(answers.len());
        if let Some(failed) = waited.last() {
            let function = &mut self.functions[failed.function];
            function.standing = Standing::Unreliable;
            self.mishap = Some(Mishap::Earlier(function.name, status));
        }
        // The host believes that these calls have been made, and the run may go on.
        self.waiting = skipped;
        if status != status::DISCARD {
            self.waiting
                .retain(|call| self.functions[call.function].role == Role::Free);
            return status;
        }
        // A step that has not been made must not pass for one that the FMU has cut short.
        if role == Role::Step {
            status::ERROR
        } else {
            status
        }
    }

    /// Sends a batch and collects its answers. The calls after `own_index` are made ahead of time.
    fn exchange(
        &mut self,
        batch: &[Call],
        own_index: usize,
    ) -> std::result::Result<Vec<Answer>, Death> {
        self.round_trips += 1;
        self.process
            .send(Request::Calls, batch.iter().map(|call| &call.words));
        let note_progress = |position: usize| {
            if let Some(call) = batch.get(position) {
                self.log.progress.enter(self.functions[call.function].name);
            }
        };
        let mut answers = Vec::with_capacity(batch.len());
        let mut messages = Vec::new();
        loop {
            match self.process.receive(&note_progress)? {
                Record::Answer(words) => {
                    let messages = std::mem::take(&mut messages);
                    answers.push(Answer { words, messages });
                }
                Record::Message(message)
                    if (own_index + 1..batch.len()).contains(&answers.len()) =>
                {
                    messages.push(message);
                }
                Record::Message(message) => message.pass_to(&self.log),
                Record::End(_) if answers.len() <= batch.len() => return Ok(answers),
                Record::End(_) => return Err(Death::of_nonsense()),
            }
        }
    }

    /// Makes a call that is in no table. Returns what it has returned, or 0 if the process has died.
    fn call_alone(&mut self, name: FunctionName, words: &Writer) -> u64 {
        self.process.send(Request::Calls, [words].into_iter());
        let mut result = 0;
        loop {
            match self.process.receive(&|_| ()) {
                Ok(Record::Answer(answer)) => result = Reader(&answer).word().unwrap_or_default(),
                Ok(Record::Message(message)) => message.pass_to(&self.log),
                Ok(Record::End(_)) => return result,
                Err(death) => {
                    self.die(name, death);
                    return 0;
                }
            }
        }
    }

    /// The value with which a reply ends.
    fn await_end(&mut self) -> std::result::Result<u64, Death> {
        loop {
            match self.process.receive(&|_| ())? {
                Record::End(value) => return Ok(value),
                Record::Message(message) => message.pass_to(&self.log),
                Record::Answer(_) => return Err(Death::of_nonsense()),
            }
        }
    }

    fn die(&mut self, function: FunctionName, Death(how): Death) -> c_int {
        self.is_dead = true;
        self.mishap = Some(Mishap::Death(format!("it {how} in {function} under Wine")));
        status::FATAL
    }
}

impl Logged {
    fn pass_to(&self, log: &Log) {
        log.receive(self.status, &self.category, &self.text);
    }
}

fn has_failed(status: c_int) -> bool {
    !matches!(status, status::OK | status::WARNING)
}

/// Writes the outputs in `answer` to their places, and returns its status.
///
/// # Safety
/// As for [`Argument::receive`].
unsafe fn decode(answer: &[u8], arguments: &[Argument], lent: &mut Lent) -> Option<c_int> {
    let mut reader = Reader(answer);
    let status = reader.word()? as c_int;
    for argument in arguments {
        // SAFETY: the caller vouches for it.
        unsafe { argument.receive(&mut reader, lent)? };
    }
    Some(status)
}

/// `code` is an error number of Windows.
fn explain_load_failure(code: u64, missing: &[String]) -> String {
    match code {
        _ if !missing.is_empty() => format!(
            "it needs {}, which neither the FMU nor Wine has; put that into a folder, and name \
             the folder in WINEPATH",
            missing.join(", ")
        ),
        126 => "it needs a DLL that neither the FMU nor Wine has".to_owned(),
        193 => "it is damaged, or a DLL that it needs is for another processor".to_owned(),
        998 | 1114 => "its own start-up code has failed".to_owned(),
        _ => format!("Wine gives the error {code} of Windows"),
    }
}
