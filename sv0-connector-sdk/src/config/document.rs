//! Parses a configuration file and remembers the line and column of each setting.

use std::{
    collections::BTreeMap,
    fmt,
    path::{Path, PathBuf},
};

use jsonc_parser::{CollectOptions, ParseOptions, ast, common::Ranged};
use serde_json::Value;

use crate::{ConnectorError, ErrorKind, Result};

/// The parser recurses, so deeper nesting is refused before it starts.
const MAX_DEPTH: usize = 64;

/// Something wrong with the setting at a JSON pointer.
pub(super) struct Problem {
    pointer: String,
    message: String,
}

impl Problem {
    pub(super) fn new(pointer: impl Into<String>, message: impl Into<String>) -> Self {
        Self { pointer: pointer.into(), message: message.into() }
    }
}

/// Where a configuration came from. It keeps no text, which could hold a pasted secret.
#[derive(Default)]
pub(super) struct Document {
    path: Option<PathBuf>,
    places: BTreeMap<String, (usize, usize)>,
}

impl Document {
    pub(super) fn read(bytes: &[u8], path: Option<&Path>) -> Result<(Value, Self)> {
        let mut document = Self { path: path.map(Path::to_owned), places: BTreeMap::new() };
        let unreadable = |place, message: &dyn fmt::Display| {
            ConnectorError::config(format!("{}: {message}", describe_place(path, place)))
        };
        let text =
            sv0_model::decode_text(bytes.to_vec()).map_err(|error| unreadable(None, &error))?;
        if is_too_deep(&text) {
            return Err(unreadable(None, &format_args!("nested more than {MAX_DEPTH} deep")));
        }
        let options =
            ParseOptions { allow_loose_object_property_names: false, ..ParseOptions::default() };
        let root = jsonc_parser::parse_to_ast(&text, &CollectOptions::default(), &options)
            .map_err(|error| {
                let place = (error.line_display(), error.column_display());
                unreadable(Some(place), &format_args!("not valid JSON: {}", error.kind()))
            })?
            .value
            .ok_or_else(|| {
                unreadable(None, &"it is empty; it needs connectorId, tenantId and credentials")
            })?;
        let mut repeats = Vec::new();
        document.note_places(&text, &root, "", &mut repeats);
        if repeats.is_empty() { Ok((root.into(), document)) } else { Err(document.refuse(repeats)) }
    }

    fn note_places(
        &mut self,
        text: &str,
        value: &ast::Value<'_>,
        pointer: &str,
        repeats: &mut Vec<Problem>,
    ) {
        let children: Vec<_> = match value {
            ast::Value::Object(object) => object
                .properties
                .iter()
                .map(|field| (step(field.name.as_str()), field.start(), &field.value))
                .collect(),
            ast::Value::Array(array) => array
                .elements
                .iter()
                .enumerate()
                .map(|(at, item)| (format!("/{at}"), item.start(), item))
                .collect(),
            _ => return,
        };
        for (step, offset, child) in children {
            let pointer = format!("{pointer}{step}");
            if let Some((line, _)) =
                self.places.insert(pointer.clone(), line_and_column(text, offset))
            {
                repeats
                    .push(Problem::new(pointer, format!("already set on line {line}; keep one")));
            } else {
                self.note_places(text, child, &pointer, repeats);
            }
        }
    }

    pub(super) fn folder(&self) -> Option<&Path> {
        self.path.as_deref().and_then(Path::parent)
    }

    /// One error that lists `problems` in the order of the file.
    pub(super) fn refuse(&self, mut problems: Vec<Problem>) -> ConnectorError {
        problems.sort_by_key(|problem| self.place(&problem.pointer));
        let describe = |Problem { pointer, message }: &Problem| {
            let place = describe_place(self.path.as_deref(), self.place(pointer));
            match pointer.strip_prefix('/') {
                Some(setting) => format!("{place}: {}: {message}", setting.replace('/', ".")),
                None => format!("{place}: {message}"),
            }
        };
        ConnectorError::listing_all(
            ErrorKind::ConfigError,
            &problems.iter().map(describe).collect::<Vec<_>>(),
        )
    }

    /// The place of a setting or, when it is missing, of the nearest one around it.
    fn place(&self, pointer: &str) -> Option<(usize, usize)> {
        self.places.get(pointer).copied().or_else(|| self.place(pointer.rsplit_once('/')?.0))
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.path.fmt(f)
    }
}

/// One step of a JSON pointer.
pub(super) fn step(key: &str) -> String {
    format!("/{}", key.replace('~', "~0").replace('/', "~1"))
}

fn describe_place(path: Option<&Path>, place: Option<(usize, usize)>) -> String {
    let file = path.map_or_else(|| "configuration".to_owned(), |path| path.display().to_string());
    match place {
        Some((line, column)) => format!("{file}:{line}:{column}"),
        None => file,
    }
}

fn line_and_column(text: &str, offset: usize) -> (usize, usize) {
    let before = text.get(..offset).unwrap_or(text);
    (before.matches('\n').count() + 1, before.chars().rev().take_while(|&c| c != '\n').count() + 1)
}

fn is_too_deep(text: &str) -> bool {
    use jsonc_parser::tokens::Token;
    let mut scanner = jsonc_parser::Scanner::new(text);
    let mut depth = 0usize;
    while let Ok(Some(token)) = scanner.scan() {
        match token {
            Token::OpenBrace | Token::OpenBracket if depth == MAX_DEPTH => return true,
            Token::OpenBrace | Token::OpenBracket => depth += 1,
            Token::CloseBrace | Token::CloseBracket => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    false
}
