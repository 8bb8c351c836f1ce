//! Other programs' formats as the program reads them, and the program's own manual.

mod manual;
mod pipes;
mod real_tools;
mod wrappers;
