//! A web server on loopback that counts what it sends, and misbehaves when told to.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::thread;

#[derive(Clone, Copy)]
pub enum Reply {
    Sound,
    IgnoresRange,
    IgnoresRangeAndCuts,
    Status(u16),
    Cut,
    Silent,
}

type Script = Box<dyn FnMut(usize, &mut Arc<Vec<u8>>) -> Reply + Send>;

pub struct State {
    pub body: Arc<Vec<u8>>,
    /// How to answer the request with this number, from 0. It may change the body first.
    pub script: Script,
    pub heads: Vec<String>,
    pub sent: Vec<Range<usize>>,
}

pub struct Server {
    pub address: String,
    pub state: Arc<Mutex<State>>,
}

impl Server {
    pub fn new(body: Vec<u8>) -> Self {
        Self::scripted(body, |_, _| Reply::Sound)
    }

    pub fn scripted(body: Vec<u8>, script: impl FnMut(usize, &mut Arc<Vec<u8>>) -> Reply + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state =
            Arc::new(Mutex::new(State { body: body.into(), script: Box::new(script), heads: vec![], sent: vec![] }));
        let (address, shared) = (listener.local_addr().unwrap().to_string(), Arc::clone(&state));
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = Arc::clone(&shared);
                thread::spawn(move || answer(stream, &state));
            }
        });
        Self { address, state }
    }

    /// The ranges that were sent since the last call.
    pub fn take_sent(&self) -> Vec<Range<usize>> {
        std::mem::take(&mut self.state.lock().unwrap().sent)
    }
}

fn answer(mut stream: TcpStream, state: &Mutex<State>) -> std::io::Result<()> {
    let head: Vec<_> =
        BufReader::new(&stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
    let asked = head.iter().find_map(|line| line.strip_prefix("range: bytes=")?.split_once('-'));
    let mut guard = state.lock().unwrap();
    let State { body, script, heads, sent } = &mut *guard;
    let (reply, body) = (script(heads.len(), body), Arc::clone(body));
    let asked = asked.filter(|_| !matches!(reply, Reply::IgnoresRange | Reply::IgnoresRangeAndCuts));
    let range = asked.map(|(first, last)| {
        first.parse().unwrap()..body.len().min(last.parse().map_or(usize::MAX, |last: usize| last + 1))
    });
    heads.push(head.join("\n"));
    sent.extend(range.clone());
    drop(guard);
    let (status, range) = match (reply, range) {
        (Reply::Silent, _) => return std::io::copy(&mut stream, &mut std::io::sink()).map(drop),
        (Reply::Status(status), _) => (status, 0..0),
        (_, Some(range)) if range.is_empty() => (416, 0..0),
        (_, Some(range)) => (206, range),
        (_, None) => (200, 0..body.len()),
    };
    let (tag, last) = (crc32fast::hash(&body), range.end.saturating_sub(1));
    let place =
        format!("Content-Length: {}\r\nContent-Range: bytes {}-{last}/{}", range.len(), range.start, body.len());
    write!(stream, "HTTP/1.1 {status} X\r\nConnection: close\r\nETag: \"{tag}\"\r\n{place}\r\n\r\n")?;
    let is_cut = matches!(reply, Reply::Cut | Reply::IgnoresRangeAndCuts);
    stream.write_all(&body[range.clone()][..if is_cut { range.len() / 2 } else { range.len() }])
}
