//! One call of an external function, with its constant arguments.

use std::ffi::{CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use super::exports::{Exports, Registered};
use crate::model::External;

#[derive(Clone, Debug)]
pub enum Argument {
    Variable,
    Constant(f64),
    Text(CString),
}

#[derive(Debug)]
pub struct Call {
    pub function: Registered,
    pub arguments: Vec<Argument>,
}

/// `arglist`, with the fields of `funcadd.h` in its order.
#[repr(C)]
pub struct Arglist {
    count: c_int,
    real_count: c_int,
    /// For each argument, its index in `reals`, or `-(i + 1)` for index `i` in `texts`.
    pub places: *const c_int,
    pub reals: *mut f64,
    pub texts: *const *const c_char,
    pub gradient: *mut f64,
    /// The upper triangle, column after column.
    pub hessian: *mut f64,
    /// For each real argument, whether its derivatives are not needed.
    is_constant: *const c_char,
    info: *mut c_void,
    pub exports: *mut Exports,
    internal: [*mut c_void; 2],
    /// It starts with `'` if only the derivatives failed, and with `"` if only the Hessian did.
    pub error: *const c_char,
    pub temporaries: *mut Temporaries,
    private: *mut c_void,
    command_counts: [c_int; 4],
}

/// Blocks that last until the end of a call, aligned for any C type.
type Temporaries = Vec<Vec<u128>>;

/// # Safety
/// `temporaries` is null or is that of a running call's [`Arglist`].
pub unsafe extern "C" fn temporary_memory(temporaries: *mut c_void, size: usize) -> *mut c_void {
    let block = vec![0_u128; size.div_ceil(size_of::<u128>()).max(1)];
    // SAFETY: Nothing else uses the list during the call.
    let Some(temporaries) = (unsafe { temporaries.cast::<Temporaries>().as_mut() }) else {
        return block.leak().as_mut_ptr().cast();
    };
    temporaries.push(block);
    temporaries.last_mut().map_or(null_mut(), |block| block.as_mut_ptr().cast())
}

impl External for Call {
    fn evaluate(&self, x: &[f64], derivatives: Option<[&mut [f64]; 2]>) -> f64 {
        if !x.iter().all(|x| x.is_finite()) {
            derivatives.into_iter().flatten().for_each(|all| all.fill(f64::NAN));
            return f64::NAN;
        }
        let (mut places, mut reals, mut texts, mut variables) = (vec![], vec![], vec![], vec![]);
        for argument in &self.arguments {
            let is_text = matches!(argument, Argument::Text(_));
            places.push(if is_text { -1 - texts.len() as c_int } else { reals.len() as c_int });
            match argument {
                Argument::Text(text) => texts.push(text.as_ptr()),
                Argument::Constant(value) => reals.push(*value),
                Argument::Variable => {
                    reals.push(x[variables.len()]);
                    variables.push(reals.len() - 1);
                }
            }
        }
        let n = reals.len();
        let (mut gradient, mut hessian, mut temporaries) = (vec![0.0; n], vec![0.0; n * (n + 1) / 2], vec![]);
        let is_constant: Vec<c_char> = (0..n).map(|i| variables.binary_search(&i).is_err().into()).collect();
        let wanted = |all: &mut [f64]| if derivatives.is_some() { all.as_mut_ptr() } else { null_mut() };
        let mut list = Arglist {
            count: places.len() as c_int,
            real_count: n as c_int,
            places: places.as_ptr(),
            reals: reals.as_mut_ptr(),
            texts: texts.as_ptr(),
            gradient: wanted(&mut gradient),
            hessian: wanted(&mut hessian),
            is_constant: is_constant.as_ptr(),
            info: self.function.info,
            exports: self.function.exports,
            internal: [null_mut(); 2],
            error: null(),
            temporaries: &raw mut temporaries,
            private: null_mut(),
            command_counts: [0; 4],
        };
        // SAFETY: Each array has the length that `funcadd.h` prescribes, and outlives the call. The reader
        // has checked the number and the kinds of the arguments. An error is null or a C string.
        let (value, error) = unsafe {
            let _lock = super::lock();
            ((self.function.entry)(&mut list), list.error.cast::<u8>().as_ref().copied())
        };
        let Some([own_gradient, own_hessian]) = derivatives else {
            return if error.is_none() { value } else { f64::NAN };
        };
        for (k, &i) in variables.iter().enumerate() {
            own_gradient[k] = if error.is_none() { gradient[i] } else { f64::NAN };
            for (entry, &j) in own_hessian[k * x.len()..].iter_mut().zip(&variables) {
                let (row, column) = (i.min(j), i.max(j));
                *entry = if error.is_none() { hessian[row + column * (column + 1) / 2] } else { f64::NAN };
            }
        }
        // A function need not return its value if it cannot differentiate.
        if error.is_none() { value } else { self.evaluate(x, None) }
    }
}
