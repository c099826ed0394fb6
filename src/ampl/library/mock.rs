//! A library for tests, written as one in C would be.

use std::ffi::CStr;
use std::ptr::null_mut;
use std::sync::Once;

use super::call::Arglist;
use super::exports::Exports;

/// Adds `monomial("label", x, p, y)`, which is `len(label) x^p y`. It fails for a negative `x`.
pub fn load() {
    static LOAD: Once = Once::new();
    // SAFETY: These functions follow `funcadd.h`.
    LOAD.call_once(|| super::lock().functions.extend(unsafe { Exports::register(funcadd) }));
}

unsafe extern "C" fn funcadd(exports: *mut Exports) {
    // SAFETY: The table is valid.
    unsafe { ((*exports).add_function)(c"monomial".as_ptr(), Some(monomial), 1, 4, null_mut(), exports) }
}

unsafe extern "C" fn monomial(list: *mut Arglist) -> f64 {
    // SAFETY: The tests pass a text and three numbers, so the arrays have these lengths.
    unsafe {
        let list = &mut *list;
        let [x, p, y] = [1, 2, 3].map(|k| *list.reals.offset(*list.places.add(k) as isize));
        let c = CStr::from_ptr(*list.texts.offset(-1 - *list.places as isize)).count_bytes() as f64;
        if x < 0.0 {
            let message = ((*list.exports).temporary_memory)(list.temporaries.cast(), 9).cast();
            c"negative".as_ptr().copy_to(message, 9);
            list.error = message;
            return 0.0;
        }
        if !list.gradient.is_null() {
            let first = c * p * x.powf(p - 1.0);
            list.gradient.cast::<[f64; 3]>().write([first * y, f64::NAN, c * x.powf(p)]);
            list.hessian.cast::<[f64; 6]>().write([
                first * y * (p - 1.0) / x,
                f64::NAN,
                f64::NAN,
                first,
                f64::NAN,
                0.0,
            ]);
        }
        c * x.powf(p) * y
    }
}
