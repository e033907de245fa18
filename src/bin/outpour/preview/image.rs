//! Pictures: shrinking, labelling, tiling and encoding them.

type Encoded = Result<Vec<u8>, Box<dyn std::error::Error>>;

/// The digits and the minus sign, three pixels by five, a row to each octal digit.
const GLYPHS: [u16; 11] =
    [0o75557, 0o26227, 0o71747, 0o71717, 0o55711, 0o74717, 0o74757, 0o71122, 0o75757, 0o75717, 0o700];
/// Browsers slow a GIF down if its frames are shorter than this, in hundredths of a second.
const SHORTEST_DELAY: f64 = 2.0;

pub struct Image {
    pub width: usize,
    pub height: usize,
    pub pixels: Vec<[u8; 3]>,
}

impl Image {
    fn from_fn(width: usize, height: usize, colour: impl Fn(usize, usize) -> [u8; 3]) -> Self {
        Self { width, height, pixels: (0..width * height).map(|pixel| colour(pixel % width, pixel / width)).collect() }
    }

    pub fn shrunk(&self, factor: usize) -> Self {
        Self::from_fn(self.width / factor, self.height / factor, |x, y| {
            let pixel = |i: usize| self.pixels[(y * factor + i / factor) * self.width + x * factor + i % factor];
            let sum = |channel: usize| (0..factor * factor).map(|i| usize::from(pixel(i)[channel])).sum::<usize>();
            [0, 1, 2].map(|channel| (sum(channel) / (factor * factor)) as u8)
        })
    }

    /// Writes a number in the top left corner.
    pub fn label(&mut self, number: i32) {
        let scale = (self.width / 160).clamp(1, 4);
        for (column, letter) in number.to_string().chars().enumerate() {
            let glyph = GLYPHS[letter.to_digit(10).unwrap_or(10) as usize];
            for (dx, dy) in (0..3 * scale).flat_map(|dx| (0..5 * scale).map(move |dy| (dx, dy))) {
                let (x, y) = ((3 + 4 * column) * scale + dx, 3 * scale + dy);
                if glyph >> (14 - 3 * (dy / scale) - dx / scale) & 1 != 0 && x < self.width && y < self.height {
                    self.pixels[y * self.width + x] = [220; 3];
                }
            }
        }
    }

    /// `tiles` are all of one size, and there is at least one.
    pub fn sheet(tiles: &[Self], columns: usize) -> Self {
        let Self { width, height, .. } = tiles[0];
        Self::from_fn(width * columns, height * tiles.len().div_ceil(columns), |x, y| {
            let is_border = x > 0 && x % width == 0 || y > 0 && y % height == 0;
            let tile = tiles.get(y / height * columns + x / width).filter(|_| !is_border);
            tile.map_or([0; 3], |tile| tile.pixels[y % height * width + x % width])
        })
    }

    pub fn png(&self) -> Encoded {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.width as u32, self.height as u32);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(self.pixels.as_flattened())?;
        writer.finish()?;
        Ok(bytes)
    }

    pub fn into_gif_frame(self) -> gif::Frame<'static> {
        let mut frame =
            gif::Frame::from_rgb_speed(self.width as u16, self.height as u16, self.pixels.as_flattened(), 10);
        frame.make_lzw_pre_encoded();
        frame
    }
}

/// There is at least one frame.
pub fn gif(frames: Vec<gif::Frame>, fps: f64) -> Encoded {
    let mut encoder = gif::Encoder::new(Vec::new(), frames[0].width, frames[0].height, &[])?;
    encoder.set_repeat(gif::Repeat::Infinite)?;
    let time = |frame: usize| (frame as f64 * (100.0 / fps).max(SHORTEST_DELAY)).round();
    for (number, mut frame) in frames.into_iter().enumerate() {
        frame.delay = (time(number + 1) - time(number)) as u16;
        encoder.write_lzw_pre_encoded_frame(&frame)?;
    }
    Ok(encoder.into_inner()?)
}
