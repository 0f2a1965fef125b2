//! The language. Blanks part its words, its values have 32 bits, and its operators apply from left to right.
//!
//! ```text
//! statement  = NAME "=" expression | "print" WORD | "exit" expression | "while" expression block
//!            | "switch" expression { block } "else" block
//! block      = "{" { statement } "}"
//! expression = term { ( "+" | "-" | "*" ) term }
//! term       = NUMBER | NAME
//! ```

use std::iter::Peekable;

#[derive(Clone, Copy)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
}

/// The first term, and what is applied to it.
pub struct Expression<'a>(pub &'a str, pub Vec<(Operator, &'a str)>);

pub enum Statement<'a> {
    Assign(&'a str, Expression<'a>),
    Print(&'a str),
    Exit(Expression<'a>),
    While(Expression<'a>, Block<'a>),
    /// The blocks for 0, 1, 2 and so on, and the block for any other value.
    Switch(Expression<'a>, Vec<Block<'a>>, Block<'a>),
}

/// Statements, each with its line.
pub type Block<'a> = Vec<(u32, Statement<'a>)>;

/// An error starts with its line's number.
pub fn parse(source: &str) -> Result<Block<'_>, String> {
    let words = source.lines().zip(1..).flat_map(|(text, line)| text.split_whitespace().map(move |word| (line, word)));
    let mut parser = Parser { words: words.peekable(), line: 1 };
    let mut program = Block::new();
    while parser.words.peek().is_some() {
        program.push(parser.statement()?);
    }
    Ok(program)
}

struct Parser<I: Iterator> {
    words: Peekable<I>,
    line: u32,
}

impl<'a, I: Iterator<Item = (u32, &'a str)>> Parser<I> {
    fn word(&mut self) -> Result<&'a str, String> {
        let (line, word) = self.words.next().ok_or(format!("{}: the program ends too soon", self.line))?;
        self.line = line;
        Ok(word)
    }

    fn eat(&mut self, wanted: &str) -> bool {
        self.words.next_if(|&(_, word)| word == wanted).is_some()
    }

    fn expect(&mut self, wanted: &str) -> Result<(), String> {
        if self.word()? == wanted { Ok(()) } else { Err(format!("{}: expected `{wanted}'", self.line)) }
    }

    fn statement(&mut self) -> Result<(u32, Statement<'a>), String> {
        let (first, line) = (self.word()?, self.line);
        let statement = match first {
            "print" => Statement::Print(self.word()?),
            "exit" => Statement::Exit(self.expression()?),
            "while" => Statement::While(self.expression()?, self.block()?),
            "switch" => {
                let (value, mut cases) = (self.expression()?, Vec::new());
                while !self.eat("else") {
                    cases.push(self.block()?);
                }
                Statement::Switch(value, cases, self.block()?)
            }
            name => Statement::Assign(name, self.expect("=").and_then(|()| self.expression())?),
        };
        Ok((line, statement))
    }

    fn block(&mut self) -> Result<Block<'a>, String> {
        self.expect("{")?;
        let mut block = Block::new();
        while !self.eat("}") {
            block.push(self.statement()?);
        }
        Ok(block)
    }

    fn expression(&mut self) -> Result<Expression<'a>, String> {
        const OPERATORS: [(&str, Operator); 3] =
            [("+", Operator::Add), ("-", Operator::Subtract), ("*", Operator::Multiply)];
        let mut expression = Expression(self.word()?, Vec::new());
        while let Some(&(_, operator)) = OPERATORS.iter().find(|(sign, _)| self.eat(sign)) {
            expression.1.push((operator, self.word()?));
        }
        Ok(expression)
    }
}
