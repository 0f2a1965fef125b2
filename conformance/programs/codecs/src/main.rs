//! Prints a line for each of BLAKE3, rav1e and mozjpeg, which changes if their assembly gives other results.

use rav1e::prelude::{Config, Context, EncoderConfig, EncoderStatus};

const SIDE: usize = 64;

fn picture(shift: usize) -> Vec<u8> {
    (0..3 * SIDE * SIDE).map(|at| ((at % SIDE + shift) * (at / SIDE + 3) / 5 % 251) as u8).collect()
}

fn clip() -> Vec<u8> {
    let encoder = EncoderConfig { width: SIDE, height: SIDE, ..EncoderConfig::with_speed_preset(6) };
    let mut context: Context<u8> = Config::new().with_encoder_config(encoder).new_context().unwrap();
    for shift in 0..4 {
        let mut frame = context.new_frame();
        frame.planes.iter_mut().for_each(|plane| plane.copy_from_raw_u8(&picture(shift), SIDE, 1));
        context.send_frame(frame).unwrap();
    }
    context.flush();
    let mut bytes = Vec::new();
    loop {
        match context.receive_packet() {
            Ok(packet) => bytes.extend(packet.data),
            Err(EncoderStatus::Encoded) => {}
            Err(_) => return bytes,
        }
    }
}

#[cfg(feature = "jpeg")]
fn jpeg() -> Vec<u8> {
    use mozjpeg_sys::*;
    let (pixels, mut buffer, mut size) = (picture(0), std::ptr::null_mut(), 0);
    // SAFETY: these are libjpeg's calls in their documented order, on rows that outlive them.
    unsafe {
        let (mut errors, mut info): (_, jpeg_compress_struct) = std::mem::zeroed();
        info.common.err = jpeg_std_error(&mut errors);
        jpeg_create_compress(&mut info);
        jpeg_mem_dest(&mut info, &mut buffer, &mut size);
        (info.image_width, info.image_height, info.input_components) = (SIDE as u32, SIDE as u32, 3);
        info.in_color_space = J_COLOR_SPACE::JCS_RGB;
        jpeg_set_defaults(&mut info);
        jpeg_start_compress(&mut info, 1);
        for row in pixels.chunks(3 * SIDE) {
            jpeg_write_scanlines(&mut info, &row.as_ptr(), 1);
        }
        jpeg_finish_compress(&mut info);
        std::slice::from_raw_parts(buffer, size as usize).to_vec()
    }
}

fn main() {
    let input: Vec<u8> = (0..102_400).map(|at| (at % 251) as u8).collect();
    println!("blake3 {}", blake3::hash(&input));
    println!("rav1e {}", blake3::hash(&clip()));
    #[cfg(feature = "jpeg")]
    println!("mozjpeg {}", blake3::hash(&jpeg()));
}
