mod archives;
mod registers;
