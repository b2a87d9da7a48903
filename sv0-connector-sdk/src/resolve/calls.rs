//! Finds what a script calls, without knowing its language well.

/// The names that a script in a C-like language calls: `name(…)`, `new a.Name(…)`, and a string
/// that is a call's first argument, as in `load('Name')`.
///
/// Comments, other strings and longer names do not count. It is a scanner, not a parser: it can
/// misread a quote in a regular expression for the rest of that line, and it takes a function's
/// declaration for a call. Where that matters, give [`EdgeResolver::by_calls`](crate::EdgeResolver::by_calls)
/// a parser of the real language.
///
/// ```
/// let script = "// old.Router()\nnew acme.Router('Graph API').send(\"x\" + y)";
/// assert_eq!(sv0_connector_sdk::names_called(script), ["acme.Router", "acme", "Router", "Graph API", "send"]);
/// ```
pub fn names_called(script: &str) -> Vec<String> {
    let tokens = tokens(script);
    let mut names = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let (Token::Name(name), [Token::Mark('('), rest @ ..]) = (token, &tokens[at + 1..]) else {
            continue;
        };
        names.push((*name).to_owned());
        if let Some((owner, last)) = name.rsplit_once('.') {
            names.extend([owner, last].map(str::to_owned));
        }
        if let [Token::Text(text), Token::Mark(',' | ')'), ..] = rest {
            names.push((*text).to_owned());
        }
    }
    names
}

enum Token<'a> {
    /// With its dots.
    Name(&'a str),
    Text(&'a str),
    Mark(char),
}

fn tokens(script: &str) -> Vec<Token<'_>> {
    let in_name = |c: char| c.is_alphanumeric() || matches!(c, '_' | '$');
    let (mut tokens, mut rest) = (Vec::new(), script.trim_start());
    while let Some(first) = rest.chars().next() {
        let past = |end: &str| rest[2..].find(end).map_or(rest.len(), |at| 2 + at + end.len());
        let length = match first {
            _ if rest.starts_with("//") => past("\n"),
            _ if rest.starts_with("/*") => past("*/"),
            '\'' | '"' | '`' => {
                let mut escaped = false;
                let is_end = |c: char| {
                    let ends = !escaped && (c == first || (c == '\n' && first != '`'));
                    escaped = !escaped && c == '\\';
                    ends
                };
                let end = rest[1..].find(is_end).map_or(rest.len(), |at| 1 + at);
                tokens.push(Token::Text(&rest[1..end]));
                rest.len().min(end + 1)
            }
            _ if in_name(first) => {
                let end = rest.find(|c| !in_name(c) && c != '.').unwrap_or(rest.len());
                tokens.push(Token::Name(&rest[..end]));
                end
            }
            _ => {
                tokens.push(Token::Mark(first));
                first.len_utf8()
            }
        };
        rest = rest[length..].trim_start();
    }
    tokens
}
