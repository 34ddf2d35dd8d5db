use cmdshim::{Result, Sandbox};

async fn version() -> std::io::Result<Vec<u8>> {
    Ok(tokio::process::Command::new("made-up").output().await?.stdout)
}

#[test]
fn a_body_that_fails_is_not_hidden_by_the_calls_that_it_never_made() {
    let failed = Sandbox::inside(|sandbox| {
        sandbox.stub("made-up").times(1).returns("")?;
        Err("it broke".into())
    });
    assert_eq!(failed.unwrap_err().to_string(), "it broke");
}

#[tokio::test]
async fn an_async_body_reaches_the_stub_and_is_verified() -> Result<()> {
    Sandbox::inside_async(|sandbox| async move {
        sandbox.stub("made-up").times(1).answers(|_| "1.0")?;
        assert_eq!(tokio::spawn(version()).await??, b"1.0");
        Ok(())
    })
    .await?;
    assert!(version().await.is_err());

    let unmet =
        Sandbox::inside_async(|sandbox| async move { Ok(sandbox.stub("made-up").times(1).returns("")?) });
    assert!(unmet.await.unwrap_err().to_string().contains("expected 1 call, got 0"));
    Ok(())
}

#[tokio::test]
#[should_panic = "after a wait"]
async fn a_panic_in_an_async_body_is_the_tests_panic() {
    let _ = Sandbox::inside_async(|_| async {
        tokio::task::yield_now().await;
        panic!("after a wait")
    })
    .await;
}

#[test]
fn an_unfinished_stub_inside_fails_the_test() {
    let failed = Sandbox::inside(|sandbox| {
        let _ = sandbox.stub("made-up");
        Ok(())
    });
    assert!(failed.unwrap_err().to_string().contains("was never added"));
}
