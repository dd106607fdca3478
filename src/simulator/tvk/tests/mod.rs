mod archives;
mod faults;
mod registers;
