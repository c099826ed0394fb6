//! `AmplExports`: the table of callbacks through which a library registers functions and uses C's I/O.

use std::cell::RefCell;
use std::ffi::{CStr, c_char, c_int, c_long, c_void};
use std::ptr::null_mut;

use super::call::{Arglist, temporary_memory};

/// The version of `funcadd.h` whose fields [`Exports`] has.
const ASL_DATE: c_long = 20160307;
/// The bits of a function's type that mark it as random or as returning a string.
const NOT_REAL: c_int = 6;
const STRING_ARGUMENTS: c_int = 1;
const STDIO: [&str; 29] = [
    "clearerr", "fclose", "fdopen", "feof", "ferror", "fflush", "fgetc", "fgets", "fileno", "fopen", "fputc",
    "fputs", "fread", "freopen", "fscanf", "fseek", "ftell", "fwrite", "pclose", "perror", "popen", "puts",
    "rewind", "scanf", "setbuf", "setvbuf", "sscanf", "tempnam", "tmpfile",
];

type Pointer = *mut c_void;
pub type Entry = unsafe extern "C" fn(*mut Arglist) -> f64;
type AddFunction = unsafe extern "C" fn(*const c_char, Option<Entry>, c_int, c_int, Pointer, *mut Exports);

/// The fields are those of `funcadd.h`, in its order.
#[repr(C)]
pub struct Exports {
    stderr: Pointer,
    pub add_function: AddFunction,
    asl_date: c_long,
    printing: [Pointer; 5],
    strtod: Pointer,
    crypto_and_asl: [Pointer; 2],
    at_exit_and_reset: [extern "C" fn(Pointer, Pointer, Pointer); 2],
    pub temporary_memory: unsafe extern "C" fn(Pointer, usize) -> Pointer,
    add_table_handler: extern "C" fn(Pointer, Pointer, Pointer, c_int, Pointer),
    private: Pointer,
    qsortv: Pointer,
    stdin_and_stdout: [Pointer; 2],
    stdio: [Pointer; STDIO.len()],
    tmpnam_and_ungetc: [Pointer; 2],
    auxiliary_info: Pointer,
    getenv: Pointer,
    break_handler: [Pointer; 2],
    bounded_printing: [Pointer; 2],
    add_random: extern "C" fn(Pointer, Pointer, Pointer, c_int, c_int, Pointer, Pointer),
    add_random_seed: extern "C" fn(Pointer, Pointer, Pointer),
}

/// A real-valued function of a library.
#[derive(Clone, Debug)]
pub struct Registered {
    pub name: String,
    pub takes_strings: bool,
    /// Exactly this many arguments or, if negative, at least `-(arity + 1)`.
    arity: c_int,
    pub(super) entry: Entry,
    /// The library's own data for the function.
    pub(super) info: Pointer,
    pub(super) exports: *mut Exports,
}

// SAFETY: The pointers are never freed, and are only passed back to the library, under its lock.
unsafe impl Send for Registered {}
unsafe impl Sync for Registered {}

impl Registered {
    pub fn accepts(&self, count: usize) -> bool {
        usize::try_from(self.arity).map_or(count >= (-(self.arity + 1)) as usize, |arity| count == arity)
    }
}

thread_local! {
    /// The functions of the library that is being loaded.
    static ADDED: RefCell<Vec<Registered>> = const { RefCell::new(Vec::new()) };
}

impl Exports {
    /// Calls a library's `funcadd`, and returns the functions that it adds.
    ///
    /// # Safety
    /// `funcadd` and those functions must follow `funcadd.h`, and must never be unloaded.
    pub unsafe fn register(funcadd: unsafe extern "C" fn(*mut Self)) -> Vec<Registered> {
        // SAFETY: The table is leaked, since the library may keep the pointer.
        unsafe { funcadd(Box::leak(Box::new(Self::new()))) };
        ADDED.take()
    }

    /// Callbacks for AMPL's own features do nothing, and nor do exit handlers, as libraries stay loaded.
    fn new() -> Self {
        extern "C" fn ignore(_: Pointer, _: Pointer, _: Pointer) {}
        extern "C" fn ignore_table(_: Pointer, _: Pointer, _: Pointer, _: c_int, _: Pointer) {}
        extern "C" fn ignore_random(
            _: Pointer,
            _: Pointer,
            _: Pointer,
            _: c_int,
            _: c_int,
            _: Pointer,
            _: Pointer,
        ) {
        }
        Self {
            stderr: stream("stderr"),
            add_function,
            asl_date: ASL_DATE,
            printing: ["fprintf", "printf", "sprintf", "vfprintf", "vsprintf"].map(symbol),
            strtod: symbol("strtod"),
            crypto_and_asl: [null_mut(); 2],
            at_exit_and_reset: [ignore; 2],
            temporary_memory,
            add_table_handler: ignore_table,
            private: null_mut(),
            // The BSDs' function of this name orders its arguments differently.
            qsortv: if cfg!(target_os = "linux") { symbol("qsort_r") } else { null_mut() },
            stdin_and_stdout: ["stdin", "stdout"].map(stream),
            stdio: STDIO.map(symbol),
            tmpnam_and_ungetc: ["tmpnam", "ungetc"].map(symbol),
            auxiliary_info: null_mut(),
            getenv: symbol("getenv"),
            break_handler: [null_mut(); 2],
            bounded_printing: ["snprintf", "vsnprintf"].map(symbol),
            add_random: ignore_random,
            add_random_seed: ignore,
        }
    }
}

unsafe extern "C" fn add_function(
    name: *const c_char,
    entry: Option<Entry>,
    kind: c_int,
    arity: c_int,
    info: Pointer,
    exports: *mut Exports,
) {
    let Some(entry) = entry.filter(|_| !name.is_null() && kind & NOT_REAL == 0) else { return };
    // SAFETY: The library passes a C string.
    let name = unsafe { CStr::from_ptr(name) }.to_string_lossy().into_owned();
    let takes_strings = kind & STRING_ARGUMENTS != 0;
    ADDED
        .with_borrow_mut(|added| added.push(Registered { name, takes_strings, arity, entry, info, exports }));
}

/// The address of a symbol of the C library, or null.
fn symbol(name: &str) -> Pointer {
    #[cfg(unix)]
    let library = Some(libloading::os::unix::Library::this());
    #[cfg(windows)]
    let library = libloading::os::windows::Library::open_already_loaded("ucrtbase.dll").ok();
    // SAFETY: The symbol is only taken as an address, and the C library is never unloaded.
    let address = library.and_then(|library| unsafe { library.get::<Pointer>(name.as_bytes()) }.ok());
    address.map_or(null_mut(), |address| *address)
}

/// One of C's standard streams, or null.
fn stream(name: &str) -> Pointer {
    let variable = [name, &format!("__{name}p")].map(symbol).into_iter().find(|address| !address.is_null());
    // SAFETY: The C library's variables of these names hold a `FILE *`.
    variable.map_or(null_mut(), |address| unsafe { *address.cast::<Pointer>() })
}
