//! Runs a job beside Python: the calling thread stays free to show progress and to hear Ctrl-C.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use calc_hw::{Error, ErrorKind, Event, Progress};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::ThreadPoolBuilder;

/// The longest wait between two looks for a signal.
const POLL: Duration = Duration::from_millis(30);
const STACK_BYTES: usize = 16 << 20;

pub type Counts = Vec<(Vec<usize>, u64)>;

enum Message {
    Event(&'static str, String),
    /// A pulse as JSON. The answer is dropped if the user's function fails.
    Measure(String, Sender<Counts>),
    Ended,
}

/// A job's line to the calling thread, which learns of the job's end when this is dropped.
pub struct Caller(Sender<Message>);

impl Caller {
    /// Calls the user's function on the thread that called us, as a lab's drivers may need.
    pub fn measure(&self, pulse_json: String) -> Result<Counts, &'static str> {
        let (answer, answers) = mpsc::channel();
        self.0.send(Message::Measure(pulse_json, answer)).ok();
        answers.recv().map_err(|_| "it raised an exception")
    }
}

impl Drop for Caller {
    fn drop(&mut self) {
        self.0.send(Message::Ended).ok();
    }
}

/// Runs `job` without the GIL, and calls `observer.event` and `observer.measure` for it.
///
/// An exception, `KeyboardInterrupt` included, cancels the job. It is raised only once the job has
/// made the light safe and kept its data.
pub fn follow<T: Send>(
    observer: &Bound<'_, PyAny>,
    job: impl FnOnce(Progress, &Caller) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let py = observer.py();
    let (sender, mut messages) = mpsc::channel();
    let caller = Caller(sender.clone());
    let progress = Progress::observed(move |event| {
        let (kind, text) = match event {
            Event::Status(text) => ("status", text),
            Event::Warning(text) => ("warning", text),
            Event::Note(text) => ("note", text),
            _ => return,
        };
        sender.send(Message::Event(kind, text.to_owned())).ok();
    });
    // A pool of the job's own works after a fork too, where a shared one has lost its threads.
    let pool = ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    let pool = pool.map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?;
    let (mut outcome, mut raised) = (None, None);
    pool.in_place_scope(|scope| {
        let (outcome, own) = (&mut outcome, progress.clone());
        scope.spawn(move |_| *outcome = Some(job(own, &{ caller })));
        loop {
            let waiting = &mut messages;
            let handled = match py.detach(move || waiting.recv_timeout(POLL)) {
                Ok(Message::Ended) | Err(RecvTimeoutError::Disconnected) => break,
                Ok(Message::Event(kind, text)) => {
                    observer.call_method1("event", (kind, text)).map(drop)
                }
                Ok(Message::Measure(..)) if raised.is_some() => Ok(()),
                Ok(Message::Measure(pulse, answer)) => observer
                    .call_method1("measure", (pulse,))
                    .and_then(|counts| counts.extract())
                    .map(|counts| answer.send(counts).unwrap_or_default()),
                Err(RecvTimeoutError::Timeout) => Ok(()),
            };
            if let Err(error) = handled.and_then(|()| py.check_signals()) {
                progress.cancel();
                raised.get_or_insert(error);
            }
        }
    });
    let outcome = outcome.expect("the scope has waited for the job");
    let Some(raised) = raised else { return outcome.map_err(|error| exception(py, &error)) };
    if let Err(error) = outcome {
        observer.call_method1("stopped", (raised.value(py), error.to_string(), error.kept())).ok();
    }
    Err(raised)
}

/// The result of a search that ends at once, found on this thread. Starting threads would take
/// longer than such a search does.
pub fn if_quick<T: Send>(py: Python<'_>, job: impl FnOnce(Progress) -> T + Send) -> Option<T> {
    thread_local! {
        // With a pool of its own, this thread never starts or waits for the shared one.
        static POOL: Option<rayon::ThreadPool> =
            ThreadPoolBuilder::new().num_threads(1).use_current_thread().build().ok();
    }
    py.detach(|| {
        POOL.with(|_| ());
        let began = Instant::now();
        let found = job(Progress::default().with_time_limit(POLL));
        (began.elapsed() < POLL).then_some(found)
    })
}

/// The subclass of `calc_hw.Error` that stands for `error`.
pub fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let class = match error.kind() {
        ErrorKind::Input => "InputError",
        ErrorKind::Instrument => "InstrumentError",
        ErrorKind::Fidelity => "FidelityError",
        ErrorKind::Storage => "StorageError",
        _ => "Error",
    };
    let (file, line) = error.location().unzip();
    let fields = (error.to_string(), error.help(), file, line, error.kept());
    let made = py.import("calc_hw._errors").and_then(|errors| errors.call_method1(class, fields));
    made.map_or_else(|failure| failure, PyErr::from_value)
}
