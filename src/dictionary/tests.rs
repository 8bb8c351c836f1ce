//! Reading codewords, against expanding them by their definition.

    use super::*;

    /// A dictionary and, as the oracle, each of its phrases spelled out.
    fn generate<C: Code>(
        entries: usize,
        mut halves: impl FnMut(&[Vec<u8>]) -> [usize; 2],
    ) -> (Dictionary<C>, Vec<Vec<u8>>) {
        let mut phrases: Vec<_> = (0..=u8::MAX).map(|byte| vec![byte]).collect();
        let mut pairs = Vec::new();
        while phrases.len() < entries {
            let pair = halves(&phrases);
            phrases.push([&phrases[pair[0]][..], &phrases[pair[1]]].concat());
            pairs.push(pair.map(C::from_index));
        }
        (Dictionary::built(pairs), phrases)
    }

    /// Asks for more and more, so that the reader passes from walking to copying.
    fn check<C: Code>(reader: &mut ChapterReader, (dictionary, phrases): (Dictionary<C>, Vec<Vec<u8>>)) {
        let mut random = fastrand::Rng::with_seed(1);
        reader.change_dictionary();
        let (mut text, mut expected) = (b"kept".to_vec(), b"kept".to_vec());
        for count in [0, 1, 2, 9, 100, 200, 3000, 0, 1, 700] {
            let codes: Vec<_> = (0..count).map(|_| C::from_index(random.usize(..phrases.len()))).collect();
            codes.iter().for_each(|code| expected.extend(&phrases[code.index()]));
            reader.expand(&dictionary, &codes, &mut text);
            assert!(text == expected, "{count} codewords of {} entries", phrases.len());
            text.shrink_to_fit();
        }
        assert!(!reader.flat.is_empty());
    }

    #[test]
    fn one_expander_serves_pair_tables_of_every_size() {
        let (mut random, mut reader) = (fastrand::Rng::with_seed(2), ChapterReader::default());
        for entries in [65_536, 256, 257, 5000] {
            let halves = |phrases: &[Vec<u8>]| [(); 2].map(|()| random.usize(..phrases.len()));
            check(&mut reader, generate::<u16>(entries, halves));
        }
    }

    #[test]
    fn an_exact_reservation_is_not_outgrown() {
        let (dictionary, phrases) = generate::<u16>(400, |phrases| [phrases.len() - 1, 7]);
        let (codes, expected): (Vec<u16>, _) = ((0..400).collect(), phrases.concat());
        let mut text = Vec::with_capacity(expected.len());
        let capacity = text.capacity();
        ChapterReader::default().expand(&dictionary, &codes, &mut text);
        assert!(text == expected && text.capacity() == capacity);
    }

    #[test]
    fn lzw_phrases_may_be_thousands_of_bytes_deep() {
        let spine = |phrases: &[Vec<u8>]| [phrases.len() - 1, phrases.len() % 251];
        check(&mut ChapterReader::default(), generate::<u16>(4000, spine));
    }

    #[test]
    fn both_halves_may_be_too_long_to_flatten() {
        let doubling = |phrases: &[Vec<u8>]| [phrases.len() - 1, phrases.len() - 2];
        check(&mut ChapterReader::default(), generate::<u16>(276, doubling));
    }

    #[test]
    fn a_wide_dictionary_may_outgrow_the_flat_table() {
        let mut random = fastrand::Rng::with_seed(3);
        let bushy = |phrases: &[Vec<u8>]| match phrases.len() {
            count @ ..500 => [count - 1, count % 256],
            count => [random.usize(490..count), random.usize(..256)],
        };
        let mut reader = ChapterReader::default();
        check(&mut reader, generate::<u32>(150_000, bushy));
        assert!((149_000..150_000).all(|entry| reader.flat.phrase(entry).is_none()));
    }
