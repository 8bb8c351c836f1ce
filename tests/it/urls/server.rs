//! A web server on loopback that answers as a test says, and keeps the requests.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::ops::Range;
use std::sync::{Arc, Mutex};
use std::thread;

#[derive(Debug)]
pub struct Request {
    /// From 0.
    pub number: usize,
    pub method: String,
    pub target: String,
    headers: Vec<(String, String)>,
    /// Its first 64 KiB.
    pub body: String,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    }

    pub fn range(&self) -> Option<Range<usize>> {
        let (first, last) = self.header("range")?.strip_prefix("bytes=")?.split_once('-')?;
        Some(first.parse().unwrap()..last.parse::<usize>().unwrap() + 1)
    }

    /// The key and the region that it was signed with.
    pub fn signer(&self) -> Option<(&str, &str)> {
        let mut scope = self.header("authorization")?.split_once("Credential=")?.1.split('/');
        scope.next().zip(scope.nth(1))
    }

    /// What a sound server of this object answers.
    pub fn object(&self, body: &[u8]) -> Answer {
        self.at_most(usize::MAX, body)
    }

    /// As [`Self::object`], but no range is longer than `most`.
    pub fn at_most(&self, most: usize, body: &[u8]) -> Answer {
        let answer = match self.range() {
            None => Answer::new(200, body),
            Some(range) if range.start >= body.len() => {
                Answer::new(416, "").with("Content-Range", format!("bytes */{}", body.len()))
            }
            Some(Range { start, end }) => {
                let end = end.min(body.len()).min(start.saturating_add(most));
                let place = format!("bytes {start}-{}/{}", end - 1, body.len());
                Answer::new(206, &body[start..end]).with("Content-Range", place)
            }
        };
        answer.with("ETag", format!("\"{}\"", crc32fast::hash(body)))
    }
}

pub struct Answer {
    status: u16,
    headers: Vec<(&'static str, String)>,
    body: Vec<u8>,
    ending: Ending,
}

#[derive(PartialEq)]
enum Ending {
    Close,
    Silence,
    Reset,
}

impl Answer {
    pub fn new(status: u16, body: impl AsRef<[u8]>) -> Self {
        let body = body.as_ref().to_vec();
        Self { status, headers: vec![("Content-Length", body.len().to_string())], body, ending: Ending::Close }
    }

    /// An error as S3 words it, which repeats a secret.
    pub fn refusal(status: u16, code: &str) -> Self {
        Self::new(
            status,
            format!("<?xml version=\"1.0\"?>\n<Error><Code>{code}</Code><Message>SECRET</Message></Error>"),
        )
    }

    pub fn silence() -> Self {
        Self { ending: Ending::Silence, ..Self::new(200, "") }
    }

    pub fn with(self, name: &'static str, value: impl ToString) -> Self {
        let mut answer = self.without(name);
        answer.headers.push((name, value.to_string()));
        answer
    }

    pub fn without(mut self, name: &str) -> Self {
        self.headers.retain(|(own, _)| *own != name);
        self
    }

    /// Its `Content-Range` ends with `/*`.
    pub fn of_unknown_size(mut self) -> Self {
        for (_, place) in self.headers.iter_mut().filter(|(name, _)| *name == "Content-Range") {
            place.replace_range(place.find('/').unwrap().., "/*");
        }
        self
    }

    /// Only half of the body is sent.
    pub fn cut(mut self) -> Self {
        self.body.truncate(self.body.len() / 2);
        self
    }

    /// The connection breaks after the body.
    pub fn reset(self) -> Self {
        Self { ending: Ending::Reset, ..self }
    }
}

struct State {
    answer: Box<dyn FnMut(&Request) -> Answer + Send>,
    requests: Vec<Request>,
    count: usize,
}

pub struct Server {
    pub address: String,
    state: Arc<Mutex<State>>,
}

impl Server {
    /// One that has this object at every path.
    pub fn of(body: Vec<u8>) -> Self {
        Self::new(move |request| request.object(&body))
    }

    pub fn new(answer: impl FnMut(&Request) -> Answer + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Mutex::new(State { answer: Box::new(answer), requests: Vec::new(), count: 0 }));
        let (address, shared) = (listener.local_addr().unwrap().to_string(), Arc::clone(&state));
        thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = Arc::clone(&shared);
                thread::spawn(move || serve(stream, &state));
            }
        });
        Self { address, state }
    }

    /// Those since the last call.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.state.lock().unwrap().requests)
    }
}

fn receive(mut stream: &TcpStream) -> io::Result<Request> {
    let mut reader = BufReader::new(stream);
    let mut lines = (&mut reader).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)?;
    let mut words = first.split(' ').map(str::to_owned);
    let headers = lines.filter_map(|line| line.split_once(':').map(|(name, value)| (name.into(), value.into())));
    let (method, target) = words.next().zip(words.next()).ok_or(io::ErrorKind::InvalidData)?;
    let mut request = Request { number: 0, method, target, headers: headers.collect(), body: String::new() };
    if request.header("expect").is_some() {
        stream.write_all(b"HTTP/1.1 100 Continue\r\n\r\n")?;
    }
    let mut body = vec![0; request.header("content-length").map_or(0, |len| len.parse().unwrap())];
    reader.read_exact(&mut body)?;
    request.body = String::from_utf8_lossy(&body[..body.len().min(64 << 10)]).into();
    Ok(request)
}

fn serve(mut stream: TcpStream, state: &Mutex<State>) -> io::Result<()> {
    let mut request = receive(&stream)?;
    let mut state = state.lock().unwrap();
    request.number = state.count;
    let (answer, has_body) = ((state.answer)(&request), request.method != "HEAD");
    state.count += 1;
    state.requests.push(request);
    drop(state);
    if answer.ending == Ending::Silence {
        return io::copy(&mut stream, &mut io::sink()).map(drop);
    }
    let headers: String = answer.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    stream.write_all(format!("HTTP/1.1 {} X\r\nConnection: close\r\n{headers}\r\n", answer.status).as_bytes())?;
    stream.write_all(if has_body { &answer.body } else { &[] })?;
    if answer.ending == Ending::Reset {
        rustix::net::sockopt::set_socket_linger(&stream, Some(std::time::Duration::ZERO))?;
    }
    Ok(())
}
