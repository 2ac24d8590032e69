//! The agent's own relay without its handshake, so that nginx can be measured behind the same hop.

use tokio::net::{TcpListener, TcpStream};

use crate::relay::relay;

/// The first argument that makes this program the hop.
pub const COMMAND: &str = "--hop";
pub const PORT: u16 = 17778;

#[tokio::main(flavor = "current_thread")]
pub async fn serve(upstream: &str) {
    let listener = TcpListener::bind(("0.0.0.0", PORT)).await.unwrap();
    loop {
        let (mut caller, _) = listener.accept().await.unwrap();
        let mut app = TcpStream::connect(upstream).await.unwrap();
        caller.set_nodelay(true).and(app.set_nodelay(true)).unwrap();
        tokio::spawn(async move { relay(&mut caller, &mut app, || {}).await });
    }
}
