//! CSV and LIBSVM files as tables.
