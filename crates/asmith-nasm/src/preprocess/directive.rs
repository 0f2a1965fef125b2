//! The names of the preprocessor's directives and functions.

/// What a conditional asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Test {
    Expression,
    Context,
    Defined,
    Alias,
    Empty,
    Environment,
    Name,
    Identical,
    IdenticalInAnyCase,
    Macro,
    Number,
    Text,
    Token,
    Usable,
    Using,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Condition {
    pub test: Test,
    pub is_negated: bool,
}

/// The ways to give a single-line macro its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definer {
    Define,
    Expand,
    Assign,
    Alias,
    Stringify,
    Tokenize,
    Concatenate,
    Length,
    Substring,
    PathSearch,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Function {
    Abs,
    Cond,
    Count,
    Eval,
    Hex,
    Is(Condition),
    Map,
    Num,
    Sel,
    /// One that does what a directive does.
    Like(Definer),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Directive {
    Nothing,
    If(Condition),
    Elif(Condition),
    Else,
    Endif,
    /// With whether the name is matched in any case.
    Define(Definer, bool),
    Undefine,
    UndefineAlias,
    Macro(MacroKind),
    EndMacro,
    Unmacro,
    ExitMacro,
    Rotate,
    Rep,
    EndRep,
    ExitRep,
    Include,
    Require,
    Depend,
    Use,
    Push,
    Pop,
    Replace,
    Error,
    Warning,
    Fatal,
    Note,
    Line,
    Pragma,
    Clear,
    Aliases,
    Arg,
    Local,
    StackSize,
    Function(Function),
}

impl Condition {
    fn named(name: &[u8]) -> Option<Self> {
        let test = |name: &[u8]| {
            Some(match name {
                b"" => Test::Expression,
                b"ctx" => Test::Context,
                b"def" => Test::Defined,
                b"defalias" => Test::Alias,
                b"empty" => Test::Empty,
                b"env" => Test::Environment,
                b"id" => Test::Name,
                b"idn" => Test::Identical,
                b"idni" => Test::IdenticalInAnyCase,
                b"macro" => Test::Macro,
                b"num" => Test::Number,
                b"str" => Test::Text,
                b"token" => Test::Token,
                b"usable" => Test::Usable,
                b"using" => Test::Using,
                _ => return None,
            })
        };
        let plain = test(name).map(|test| Self { test, is_negated: false });
        plain.or_else(|| test(name.strip_prefix(b"n")?).map(|test| Self { test, is_negated: true }))
    }
}

impl Definer {
    fn named(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"define" => Self::Define,
            b"xdefine" => Self::Expand,
            b"assign" => Self::Assign,
            b"defalias" => Self::Alias,
            b"defstr" => Self::Stringify,
            b"deftok" => Self::Tokenize,
            b"strcat" => Self::Concatenate,
            b"strlen" => Self::Length,
            b"substr" => Self::Substring,
            b"pathsearch" => Self::PathSearch,
            _ => return None,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MacroKind {
    pub is_any_case: bool,
    pub may_recurse: bool,
}

impl Directive {
    /// `name` is in lower case, without its `%`.
    pub fn named(name: &[u8]) -> Self {
        let condition = |prefix: &[u8]| name.strip_prefix(prefix).and_then(Condition::named);
        match name {
            b"else" => Self::Else,
            b"endif" => Self::Endif,
            b"undef" => Self::Undefine,
            b"undefalias" => Self::UndefineAlias,
            b"macro" => Self::Macro(MacroKind { is_any_case: false, may_recurse: false }),
            b"imacro" => Self::Macro(MacroKind { is_any_case: true, may_recurse: false }),
            b"rmacro" => Self::Macro(MacroKind { is_any_case: false, may_recurse: true }),
            b"irmacro" => Self::Macro(MacroKind { is_any_case: true, may_recurse: true }),
            b"endmacro" | b"endm" => Self::EndMacro,
            b"unmacro" | b"unimacro" => Self::Unmacro,
            b"exitmacro" => Self::ExitMacro,
            b"rotate" => Self::Rotate,
            b"rep" => Self::Rep,
            b"endrep" => Self::EndRep,
            b"exitrep" => Self::ExitRep,
            b"include" => Self::Include,
            b"require" => Self::Require,
            b"depend" => Self::Depend,
            b"use" => Self::Use,
            b"push" => Self::Push,
            b"pop" => Self::Pop,
            b"repl" => Self::Replace,
            b"error" => Self::Error,
            b"warning" => Self::Warning,
            b"fatal" => Self::Fatal,
            b"note" => Self::Note,
            b"line" => Self::Line,
            b"pragma" => Self::Pragma,
            b"clear" => Self::Clear,
            b"aliases" => Self::Aliases,
            b"arg" => Self::Arg,
            b"local" => Self::Local,
            b"stacksize" => Self::StackSize,
            b"abs" => Self::Function(Function::Abs),
            b"cond" => Self::Function(Function::Cond),
            b"count" => Self::Function(Function::Count),
            b"eval" => Self::Function(Function::Eval),
            b"hex" => Self::Function(Function::Hex),
            b"map" => Self::Function(Function::Map),
            b"num" => Self::Function(Function::Num),
            b"sel" => Self::Function(Function::Sel),
            b"str" => Self::Function(Function::Like(Definer::Stringify)),
            b"tok" => Self::Function(Function::Like(Definer::Tokenize)),
            _ => (Definer::named(name).map(|definer| Self::Define(definer, false)))
                .or_else(|| Definer::named(name.strip_prefix(b"i")?).map(|definer| Self::Define(definer, true)))
                .or_else(|| condition(b"if").map(Self::If))
                .or_else(|| condition(b"elif").map(Self::Elif))
                .or_else(|| condition(b"is").map(|condition| Self::Function(Function::Is(condition))))
                .unwrap_or(Self::Nothing),
        }
    }

    /// The function that this name is within a line. Three directives are functions too.
    pub fn function(self) -> Option<Function> {
        match self {
            Self::Function(function) => Some(function),
            Self::Define(definer @ (Definer::Concatenate | Definer::Length | Definer::Substring), false) => {
                Some(Function::Like(definer))
            }
            _ => None,
        }
    }
}
