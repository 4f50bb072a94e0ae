//! Lengths, loops and seeking.

use crate::sounds::{ENCODED, build, distance_from_tone, open, read, run_tools, tone, wav};

#[test]
fn flac_vorbis_and_mp3_keep_their_length_their_timing_and_their_loop() {
    for (name, file) in &*ENCODED {
        let mut stream = open(name, file, "");
        let sound = stream.sound();
        assert_eq!(
            (sound.frames, sound.repeat.clone()),
            (24_000, Some(4800..19_200)),
            "{name}"
        );

        let distance = distance_from_tone(&read(&mut stream, 24_000));
        assert!(distance < 0.05, "{name}: {distance}");
    }
}

#[test]
fn an_export_has_the_samples_of_its_source_and_a_loop_that_builds_again() {
    let source = wav(44_100, 2, 16, 5000, 440.0);
    let (snapshot, report) = build(
        "a.wav",
        &source,
        "sound = { resample = false, loop = [441, 4410] }",
    );
    let exported = alcedo_audio::export(snapshot.cas(), report.assets[0].digest).unwrap();

    let samples = |file: &[u8]| {
        let reader = hound::WavReader::new(file).unwrap();
        Vec::from_iter(reader.into_samples::<i16>().map(Result::unwrap))
    };
    assert_eq!(samples(&exported), samples(&source));

    // In `smpl`, the first loop's start and last frame are 44 bytes into the chunk.
    let sampler = &exported[exported.len() - 60..];
    assert_eq!(
        sampler[44..52],
        [441_u32.to_le_bytes(), 4409_u32.to_le_bytes()].concat()
    );
    assert_eq!(open("b.wav", &exported, "").sound().repeat, Some(480..4800));
}

#[test]
fn music_is_in_pieces_and_seeks_and_loops_across_them() {
    let config = "sound = { rate = 8000, loop = [7990, 16005] }";
    assert_eq!(
        open("a.wav", &wav(8000, 2, 16, 80_000, 437.3), config)
            .sound()
            .pieces
            .len(),
        1
    );

    let mut music = open("a.wav", &wav(8000, 2, 16, 84_000, 437.3), config);
    let expected = |frames: std::ops::Range<usize>| {
        Vec::from_iter(frames.map(|at| (tone(at, 8000, 437.3) * 32768.0).round() as i16))
    };
    assert_eq!(music.sound().pieces.len(), 11);

    music.seek(79_000);
    assert_eq!(read(&mut music, 9000), expected(79_000..84_000));

    music.seek(15_990);
    music.set_looping(true);
    assert_eq!(
        read(&mut music, 40),
        [expected(15_990..16_005), expected(7990..8015)].concat()
    );
}

#[test]
fn a_loop_may_be_tagged_in_time_and_chained_streams_are_refused() {
    let line =
        "oggenc -Q -c LOOPSTART=0.05 -c LOOPEND=00:00.125 a.wav && oggenc -Q -s 7 -o b.ogg a.wav";
    let [first, second] = run_tools(&wav(48_000, 1, 16, 9600, 1000.0), line, ["a.ogg", "b.ogg"]);
    assert_eq!(open("a.ogg", &first, "").sound().repeat, Some(2400..6000));

    let (_, report) = build("a.ogg", &[first, second].concat(), "");
    assert!(
        report.errors[0].message.contains("several streams"),
        "{}",
        report.errors[0]
    );
}
